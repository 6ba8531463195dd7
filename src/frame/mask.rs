//! Keeps the sync word out of payloads, so that recovery can trust every frame it finds, even when the input was
//! itself an archive.

use super::SYNC;

/// The least mask under which `payload` does not hold [`SYNC`].
pub(super) fn choose(payload: &[u8]) -> u32 {
    // Each position rules out one mask, so one of the first `len` is free.
    let mut ruled_out = vec![0u64; payload.len() / 64 + 1];
    for (at, window) in payload.windows(4).enumerate() {
        let word = u32::from_le_bytes(window.try_into().expect("four bytes"));
        let mask = (word ^ u32::from_le_bytes(SYNC)).rotate_left(8 * (at % 4) as u32) as usize;
        if let Some(bits) = ruled_out.get_mut(mask / 64) {
            *bits |= 1 << (mask % 64);
        }
    }
    let word = ruled_out.iter().take_while(|&&bits| bits == u64::MAX).count();
    64 * word as u32 + ruled_out[word].trailing_ones()
}

/// XORs `payload` with the bytes of `mask`, repeated. Doing it twice undoes it.
pub(super) fn apply(mask: u32, payload: &mut [u8]) {
    if mask == 0 {
        return;
    }
    let (words, rest) = payload.as_chunks_mut::<4>();
    words.iter_mut().for_each(|word| *word = (u32::from_le_bytes(*word) ^ mask).to_le_bytes());
    rest.iter_mut().zip(mask.to_le_bytes()).for_each(|(byte, mask)| *byte ^= mask);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_payload_that_holds_the_sync_word_under_many_masks_still_gets_a_free_one() {
        for shift in 0..4 {
            let mut payload = vec![0x55; shift];
            for mask in 0..300u32 {
                let word = u32::from_le_bytes(SYNC) ^ mask.rotate_right(8 * shift as u32);
                payload.extend(word.to_le_bytes());
            }
            let original = payload.clone();
            assert_eq!(choose(&payload), 300);
            apply(300, &mut payload);
            assert_eq!(memchr::memmem::find(&payload, &SYNC), None);
            apply(300, &mut payload);
            assert_eq!(payload, original);
        }
    }
}
