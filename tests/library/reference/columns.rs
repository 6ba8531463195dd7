//! The section "Columns".

use super::streams::packed;
use super::{Features, Input, must, zigzag};

#[derive(Clone, Default)]
struct Value {
    text: Vec<u8>,
    number: u64,
}

struct Shape {
    width: usize,
    clock: u32,
    hidden: usize,
    unused: usize,
    prefix: Vec<u8>,
    tail: Vec<u8>,
}

impl Shape {
    fn read(layout: &mut Input, second: bool) -> Option<Self> {
        let (first, digits) = (layout.byte()?, usize::from(layout.byte()?));
        let mut text = || layout.varint().filter(|&len| len <= 32).and_then(|len| layout.take(len));
        let shape = Self {
            width: usize::from(first % 16) + 1,
            clock: u32::from(first / 16),
            hidden: digits % 16,
            unused: digits / 16,
            prefix: text()?,
            tail: text()?,
        };
        must(second || shape.clock <= 13 && shape.unused == 0)?;
        must(shape.clock <= 13 || shape.tail.is_empty() && shape.hidden == 0 && shape.unused >= 3)?;
        (shape.width + shape.t() + shape.unused <= 16).then_some(shape)
    }

    fn t(&self) -> usize {
        self.tail.iter().filter(|&&byte| byte == 0x30).count() + self.hidden
    }

    fn print(&self, mut n: u64, features: &mut Features) -> Option<Vec<u8>> {
        let used = [
            ((1..=13).contains(&self.clock), "clock"),
            (self.clock == 14, "lower hex"),
            (self.clock == 15, "upper hex"),
            (self.unused > 0, "unused digits"),
            (self.hidden > 0, "hidden digits"),
            (self.width > 1, "width"),
            (!self.prefix.is_empty(), "prefix"),
        ];
        features.extend(used.iter().filter(|f| f.0).map(|f| f.1));
        if self.clock > 13 {
            let digits = if self.clock == 14 {
                format!("{n:0width$x}", width = self.width)
            } else {
                format!("{n:0width$X}", width = self.width)
            };
            return (digits.len() + self.unused <= 16)
                .then(|| [&self.prefix[..], digits.as_bytes()].concat());
        }
        must(n < 10u64.pow(16))?;
        if self.clock > 0 {
            let u = 10u64.pow(self.clock - 1);
            let minutes = n / (60 * u);
            n = (minutes / 60 * 100 + minutes % 60) * 100 * u + n % (60 * u);
            must(n < 10u64.pow(16))?;
        }
        let mut text = format!("{n:0least$}", least = self.width + self.t()).into_bytes();
        must(text.len() + self.unused <= 16)?;
        let mut following = text.split_off(text.len() - self.t()).into_iter();
        text.extend(
            self.tail.iter().map(|&byte| if byte == 0x30 { following.next().unwrap() } else { byte }),
        );
        (text.len() <= 32).then(|| [&self.prefix[..], &text].concat())
    }
}

#[derive(Default)]
struct Column {
    recall: u8,
    numeric: bool,
    /// The source and the memory bits.
    key: Option<(usize, usize)>,
    terms: [usize; 3],
    bias: i64,
    bounds: Option<std::ops::Range<u64>>,
    scale: u64,
    remainder: u64,
    shapes: Vec<Shape>,
    references: Input,
    bits: Input,
    shape_ids: Input,
    text: Input,
    last: Value,
    list: Vec<Value>,
    ranks: Vec<usize>,
    memory: Vec<Value>,
    new_texts: u64,
}

struct Body<'a> {
    input: &'a mut Input,
    features: &'a mut Features,
    /// Whether the method is 9.
    second: bool,
    /// What is left of `total`.
    left: usize,
    layout: Input,
    pools: Vec<Input>,
    columns: Vec<Column>,
    /// Each field's column and heads.
    fields: Vec<(usize, Input)>,
}

impl Body<'_> {
    fn packed(&mut self, len: usize) -> Option<Input> {
        self.left = self.left.checked_sub(len)?;
        if !self.second || len == 0 {
            return packed(self.input, len, self.features).map(Input::new);
        }
        let mut sized = Input::new(self.input.varint().and_then(|size| self.input.take(size))?);
        packed(&mut sized, len, self.features).filter(|_| sized.used_up()).map(Input::new)
    }

    fn named(&mut self, present: bool, pool: usize) -> Option<Input> {
        let n = if present { self.layout.varint()? } else { 0 };
        self.features.extend((n > 1).then_some(if n % 2 == 1 { "stream alone" } else { "pooled stream" }));
        if n % 2 == 1 { self.packed(n >> 1) } else { self.pools[pool].take(n >> 1).map(Input::new) }
    }

    fn column(&mut self, count: usize) -> Option<()> {
        let layout = &mut self.layout;
        let flags = layout.byte()?;
        let [numeric, keyed, summed, scaled, bounded] = [2, 3, 4, 5, 6].map(|bit| flags >> bit & 1 == 1);
        must(
            flags < 128
                && (flags % 4 < 3 && !bounded || self.second)
                && (numeric || !summed && !scaled && !bounded),
        )?;
        let mut column = Column { recall: flags % 4, numeric, scale: 1, ..Column::default() };
        let source = |layout: &mut Input| layout.varint().filter(|&source| source < 2 + count);
        if keyed {
            let (key, bits) =
                (source(layout).filter(|&key| key >= 2)?, layout.varint().filter(|&bits| bits <= 16)?);
            (column.key, column.memory) = (Some((key, bits)), vec![Value::default(); 1 << bits]);
        }
        if numeric {
            column.terms[0] = source(layout).filter(|&a| a != 1 || keyed)?;
            for i in (1..3).filter(|_| summed) {
                column.terms[i] = source(layout).filter(|&term| term != 1)?;
            }
            column.bias = zigzag(layout.varint()? as u64);
            if scaled {
                (column.scale, column.remainder) = (layout.varint()? as u64, layout.varint()? as u64);
            }
            if bounded {
                let unit = 10u128.pow(layout.varint().filter(|&power| power <= 16)? as u32);
                let (first, count) = (layout.varint()? as u128, layout.varint()? as u128);
                must((first + count) * unit <= 10u128.pow(16))?;
                column.bounds = Some((first * unit) as u64..((first + count) * unit) as u64);
            }
            column.shapes = (0..layout.varint().filter(|&count| count <= 255)?)
                .map(|_| Shape::read(layout, self.second).filter(|shape| shape.clock == 0 || !bounded))
                .collect::<Option<_>>()?;
        }
        let fields = layout.varint().filter(|&fields| fields >= 1)?;
        for _ in 0..fields {
            let heads = self.named(true, numeric.into())?;
            self.fields.push((self.columns.len(), heads));
        }
        column.references = self.named(column.recall != 0, 2)?;
        column.bits = self.named(numeric, 4)?;
        column.shape_ids = self.named(column.shapes.len() > 1, 5)?;
        column.text = self.named(true, 3)?;
        let used = [
            (summed, "sum"),
            (scaled, "scale"),
            (bounded, "bounds"),
            (column.bias != 0, "bias"),
            (fields > 1, "several fields"),
            (column.shapes.len() > 1, "shape ids"),
        ];
        self.features.extend(used.iter().filter(|f| f.0).map(|f| f.1));
        self.columns.push(column);
        Some(())
    }

    /// Each template as bytes of text and the fields of slots.
    fn templates(&mut self) -> Option<Vec<Vec<Result<u8, usize>>>> {
        let (text, mut templates, mut open) = (&mut self.columns[0].text, Vec::new(), Vec::new());
        while !text.used_up() {
            match text.byte()? {
                0x0a => {
                    open.push(Ok(0x0a));
                    templates.push(std::mem::take(&mut open));
                }
                0x01 => match text.varint().filter(|&field| field < self.fields.len())? {
                    0 => {
                        self.features.insert("template without newline");
                        templates.push(std::mem::take(&mut open));
                    }
                    field => open.push(Err(field)),
                },
                0x02 => {
                    self.features.insert("escape");
                    open.push(Ok(text.byte()?));
                }
                other => open.push(Ok(other)),
            }
        }
        open.is_empty().then_some(templates)
    }

    fn value(&mut self, field: usize) -> Option<Value> {
        let (index, head) = (self.fields[field].0, usize::from(self.fields[field].1.byte()?));
        let number_of = |source: usize| self.columns[source - 2].last.number;
        let this = &self.columns[index];
        let cell = this.key.map(|(key, bits)| {
            (u128::from(number_of(key).wrapping_mul(0x9E37_79B9_7F4A_7C15)) >> (64 - bits)) as usize
        });
        let [a, b, c] = this.terms.map(|source| match source {
            0 => 0,
            1 => this.memory[cell.unwrap()].number,
            _ => number_of(source),
        });
        let (column, features) = (&mut self.columns[index], &mut *self.features);
        let (first_paged, long) = if column.numeric { (59, 83) } else { (211, 255) };
        let (value, feature) = match head {
            0 => (column.last.clone(), "last value"),
            1 => (column.memory[cell?].clone(), "remembered value"),
            2 => {
                let len = if index == 0 {
                    0
                } else {
                    column.text.rest().iter().position(|&byte| byte == 0x0a)? + 1
                };
                let mut text = column.text.take(len)?;
                text.pop();
                column.new_texts += 1;
                if column.numeric {
                    (Value { text, number: 0 }, "text among numbers")
                } else {
                    (Value { text, number: column.new_texts - 1 }, "new text")
                }
            }
            _ if head <= long => {
                let (r, feature) = match head {
                    _ if head < first_paged => (head - 3, "direct reference"),
                    _ if head < long => (
                        first_paged - 3 + 256 * (head - first_paged) + column.references.integer(1)?,
                        "paged reference",
                    ),
                    _ => (column.references.bits(24)? as usize, "long reference"),
                };
                let (place, recall) = match column.recall {
                    2 => (column.list.len().checked_sub(r + 1)?, "recall by distance"),
                    3 if r < 16 => {
                        ((r < column.ranks.len()).then(|| column.ranks.remove(r))?, "recall by rank")
                    }
                    3 => (r - 16, "recall past the ranks"),
                    _ => (r, "recall by index"),
                };
                column.ranks.insert(0, place);
                features.insert(recall);
                features.extend(column.numeric.then_some("recalled number"));
                let value = column.list.get(place)?.clone();
                column.list.extend((column.recall == 2).then(|| value.clone()));
                (value, feature)
            }
            _ => {
                let q = (head - 84) % 86;
                let (magnitude, feature) = match q {
                    0..=15 => (q as u64, "magnitude 0-15"),
                    16..=63 => (
                        ((4 + q as u64 % 4) << (q / 4 - 2)) + column.bits.bits(q / 4 - 2)?,
                        "magnitude 16-63",
                    ),
                    64..=79 => ((1 << (q - 48)) + column.bits.bits(q - 48)?, "magnitude 64-79"),
                    _ => ((1 << (4 * (q - 72))) + column.bits.bits(4 * (q - 72) + 4)?, "magnitude 80-85"),
                };
                features.insert(if head < 170 { "positive residual" } else { "negative residual" });
                features.insert(["from zero", "from memory", "from a column"][column.terms[0].min(2)]);
                let residual = if head < 170 { magnitude as i64 } else { -1 - magnitude as i64 };
                let number = a
                    .wrapping_add(b)
                    .wrapping_sub(c)
                    .wrapping_add_signed(column.bias)
                    .wrapping_add_signed(residual);
                let shape = column.shapes.get(if column.shapes.len() > 1 {
                    column.shape_ids.integer(1)?
                } else {
                    0
                })?;
                let n = number.wrapping_mul(column.scale).wrapping_add(column.remainder);
                must(column.bounds.as_ref().is_none_or(|bounds| bounds.contains(&n)))?;
                (Value { text: shape.print(n, features)?, number }, feature)
            }
        };
        features.insert(feature);
        if (head == 2 || head > long) && column.recall != 0 {
            column.ranks.insert(0, column.list.len());
            column.list.push(value.clone());
        }
        column.ranks.truncate(16);
        if let Some(cell) = cell {
            column.memory[cell] = value.clone();
        }
        column.last = value.clone();
        Some(value)
    }
}

pub(super) fn decode(
    input: &mut Input,
    len: usize,
    second: bool,
    features: &mut Features,
) -> Option<Vec<u8>> {
    let left = input.varint().filter(|&total| total <= 2 * len)?;
    let mut body = Body {
        input,
        features,
        second,
        left,
        layout: Input::default(),
        pools: Vec::new(),
        columns: Vec::new(),
        fields: Vec::new(),
    };
    for _ in 0..7 {
        let stream = body.input.varint().and_then(|len| body.packed(len))?;
        body.pools.push(stream);
    }
    body.layout = body.pools.remove(0);
    let count = body.layout.varint().filter(|count| (1..=8192).contains(count))?;
    (0..count).try_for_each(|_| body.column(count))?;
    let lines = &body.columns[0];
    must(
        !lines.numeric
            && lines.key.is_none_or(|(key, _)| key == 2)
            && body.fields.iter().filter(|field| field.0 == 0).count() == 1,
    )?;
    let heads: usize = body.fields.iter().map(|field| field.1.bytes.len()).sum();
    let cells: usize = body.columns.iter().map(|column| column.memory.len().max(1)).sum();
    let shapes: usize = body.columns.iter().map(|column| column.shapes.len()).sum();
    let grown = if second { len } else { 0 };
    must(
        heads <= len.min((grown / 8).max(1 << 20))
            && cells <= len.min(1 << 20)
            && body.fields.len() <= 32_768
            && shapes <= 16_384,
    )?;
    let templates = body.templates()?;
    must(
        templates.len() + templates.iter().flatten().filter(|item| item.is_err()).count()
            <= (grown / 16).max(1 << 18),
    )?;
    let mut out = Vec::new();
    while !body.fields[0].1.used_up() {
        for &item in templates.get(body.value(0)?.number as usize)? {
            match item {
                Ok(byte) => out.push(byte),
                Err(field) => out.extend(body.value(field)?.text),
            }
        }
    }
    let of_columns = body
        .columns
        .iter()
        .flat_map(|column| [&column.references, &column.bits, &column.shape_ids, &column.text]);
    let mut streams =
        of_columns.chain(body.fields.iter().map(|field| &field.1)).chain(&body.pools).chain([&body.layout]);
    (body.left == 0 && streams.all(Input::used_up)).then_some(out)
}
