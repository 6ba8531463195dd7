use super::*;

/// The level, host, program, pid and message of `line`, with bars between them.
fn parts(line: &str) -> String {
    let mut reader = LineReader::default();
    let alone = reader.level(line.as_bytes());
    let Parts { level, message, host, program, pid } = reader.read(line.as_bytes());
    assert_eq!(alone, level, "{line}");
    let texts = [level.map(|level| level.name().as_bytes()), host, program, pid, Some(message)];
    String::from_utf8(texts.map(Option::unwrap_or_default).join(&b'|')).unwrap()
}

#[test]
fn a_message_starts_where_its_header_ends() {
    for (header, message, level) in [
        ("081109 203615 148 INFO dfs.DataNode$Responder: ", "Responder 1 terminating", "info"),
        (
            "2015-07-29 17:41:44,747 - WARN  [Peer[id=1]/0:0:0:2181:Election@774] - ",
            "Notification time out: 3200",
            "warn",
        ),
        (
            "2015-10-17 15:39:15,220 INFO [IPC handler 19 on 47468] org.a.Listener: ",
            "Progress is : 0.4",
            "info",
        ),
        ("[Sun Dec 04 04:47:44.123 2005] [core:error] [pid 12:tid 13] ", "AH00126: Invalid URI", "error"),
        ("[10.30 16:49:07] viewer.exe *64 - ", "box:5070 error : no route - giving up", ""),
        ("03-17 16:13:38.811  1702  2395 D WindowManager: ", "opening", "debug"),
        ("E/Runtime(  123): ", "FATAL EXCEPTION: main", "error"),
        ("2024-05-01T10:00:00Z ", "connection failed: timeout", ""),
        ("2024-05-01T10:00:00Z ERROR ", "db: connection refused", "error"),
        ("2024-05-01T10:00:00Z error ", "payment failed", "error"),
        ("2024-05-01 10:00:00 ", "Error reading file", "error"),
        ("2024-05-01 10:00:00 ", "worker 3 reported ERROR twice", ""),
        ("2024-05-01 10:00:00 ", "I am ready", ""),
        ("2024-05-01 10:00:00,123 - app - INFO - ", "started", "info"),
        ("2024-05-01 10:00:00,123 - CRITICAL - app - ", "stopped", "fatal"),
        ("WARNING:app.db:", "slow query", "warn"),
        (
            "2024-05-01 10:00:00.123  INFO 1234 --- [      main] c.e.App      : ",
            "Started in 2 seconds",
            "info",
        ),
        ("W0501 10:15:00.123456    1985 file.go:59] ", "lease lost", "warn"),
        ("2024-05-01T10:00:00Z stdout F E0501 10:15:00.123456    1 file.go:59] ", "bad thing", "error"),
        ("[2024-05-01 10:00:00] production.ERROR: ", "no such route", "error"),
        ("2024-05-01 10:00:00 UTC [123] LOG:  ", "checkpoint starting: time", "info"),
        ("2024-05-01 10:00:00 ERROR ", "java.net.BindException: Address in use", "error"),
        ("2024-05-01T10:00:00Z\tINFO\tsetup\t", "starting manager", "info"),
        ("1.2.3.4 - frank [10/Oct/2000:13:55:36 -0700] ", r#""GET /a HTTP/1.0" 200 2326"#, ""),
        ("2024-05-01T10:00:00Z ", "request done level=error code=5", "error"),
        ("Wed May  1 10:00:00 2024 ", "starting up", ""),
        ("[INFO] ", "Building jar", "info"),
        ("", "Job finished at 10:00:00 with errors", ""),
        ("2024-05-01 10:00:00|WARN|db|77|", "slow query", "warn"),
        ("2024-05-01 10:00:00,123,WARN,db,", "slow query, again", "warn"),
        ("2024-05-01T10:00:00Z;", "disk full", ""),
        ("[2024-05-01T10:00:00Z INFO  my::m] ", "error budget is fine", "info"),
        ("[2024-05-01T10:00:00Z my::error] ", "all is fine", ""),
        ("[2024-05-01 10:00:00,123: ERROR/MainProcess] ", "info page failed", "error"),
        ("[10:00:00 ERR] ", "x", "error"),
        ("[W 240501 10:00:00 web:12] ", "error rate is high", "warn"),
        ("INFO 2024-05-01 10:00:00 ", "error budget is fine", "info"),
        ("2024-05-01 10:00:00,000:ERROR:root:", "disk full", "error"),
        ("2024-05-01 10:00:00,000:ERROR:root:", "crashed", "error"),
        ("2024-05-01 10:00:00,000:ERROR:root:", "db: a,b", "error"),
        ("2024-05-01 10:00:00,000:ERROR:root:", "a,b", "error"),
        ("2024-05-01T10:00:00Z:app.db:WARNING:", "query: slow", "warn"),
        ("[2024-05-01 10:00:00]:INFO    :app:", "up", "info"),
        ("2024-05-01 10:00:00:ERROR:", "http://a is down", "error"),
        ("2024-05-01 10:00:00:", "disk full", ""),
        ("[2024-05-01 10:00:00,272] {w.py:8} ERROR - ", "retry with level=debug", "error"),
        ("2024/05/01 10:00:00 ERROR+2 ", "disk full", "error"),
        ("2024/05/01 10:00:00 ", "ERROR-500 was sent", ""),
        ("web_1  | 2024-05-01 10:00:00 INFO ", "hello", "info"),
        ("\x1b[2m2024-05-01T10:00:00Z\x1b[0m \x1b[32m INFO\x1b[0m app::server: ", "listening", "info"),
    ] {
        for ending in ["", "\n", "\r\n"] {
            assert_eq!(
                parts(&format!("{header}{message}{ending}")),
                format!("{level}||||{message}"),
                "{header}"
            );
        }
    }
}

#[test]
fn syslog_has_a_host_a_program_and_a_pid() {
    for (line, expected) in [
        ("Dec 10 06:55:46 box sshd[24200]: error: bad key", "error|box|sshd|24200|error: bad key"),
        ("May  1 10:00:00 box kernel: [  12.345678] usb 1-1: new", "|box|kernel||usb 1-1: new"),
        ("May  1 10:00:00 box Word Helper[12]: saved", "|box|Word Helper|12|saved"),
        ("May  1 10:00:00 box postfix/smtpd[7]: lost", "|box|postfix/smtpd|7|lost"),
        ("May  1 10:00:00 box last message repeated 2 times", "|box|||last message repeated 2 times"),
        ("May  1 10:00:00 box (systemd)[55]: x", "|box|(systemd)|55|x"),
        ("2024-05-01T10:00:00Z box (sd-pam)[55]: x", "|box|(sd-pam)|55|x"),
        ("May  1 10:00:00 cron[3]: ran", "||cron|3|ran"),
        (
            "May  1 10:00:00 lb proxy[9]: 1.2.3.4:5 [01/May/2024:10:00:00] in",
            "|lb|proxy|9|1.2.3.4:5 [01/May/2024:10:00:00] in",
        ),
        ("May  1 10:00:00.5 n1 kubelet[8]: I0501 10:00:00.5    8 a.go:5] up", "info|n1|kubelet|8|up"),
        (r#"May  1 10:00:00 box api[8]: {"level":"warning","msg":"slow"}"#, "warn|box|api|8|slow"),
        ("<13>Oct 11 22:14:15 box su: failed for bob", "notice|box|su||failed for bob"),
        ("2024-05-01T10:00:00.123456+00:00 box cron: job done", "|box|cron||job done"),
        ("2024-05-01T10:00:00Z web1 api[77]: WARN slow", "warn|web1|api|77|WARN slow"),
        (
            "<34>1 2003-10-11T22:14:15.003Z box.example su - ID47 - \u{feff}failed",
            "fatal|box.example|su||failed",
        ),
        (r#"<165>1 - box app 812 - [a@1 k="x\]"][b@1 j="]"] An event"#, "notice|box|app|812|An event"),
        ("<14>1 2003-10-11T22:14:15Z - - - - -", "info||||"),
    ] {
        assert_eq!(parts(line), expected);
    }
}

#[test]
fn a_record_has_keys_for_its_level_and_message() {
    for (line, expected) in [
        (r#"{"level":50,"msg":"a \"b\""}"#, r#"error||||a "b""#),
        (r#"{"log":{"level":"WARNING"},"message":"m"}"#, "warn||||m"),
        ("time=2024-05-01T10:00:00Z level=ERROR+2 msg=m", "error||||m"),
        (r#"{"level":"DEBUG-4","msg":"m"}"#, "debug||||m"),
        (r#"{"s":"F","msg":"m"}"#, "fatal||||m"),
        (r#"{"s":1,"n":2}"#, r#"||||{"s":1,"n":2}"#),
        (r#"{"log":"2024-05-01 10:00:00 WARN disk full\n","stream":"stdout"}"#, "warn||||disk full"),
        (r#"{"log":"{\"level\":\"error\",\"msg\":\"m\"}\n"}"#, "error||||m"),
        (r#"time="2024-05-01T10:00:00Z" level=warning msg="m n" a=1"#, "warn||||m n"),
        ("ts=2024-05-01T10:00:00Z lvl=dbug a=1", "debug||||ts=2024-05-01T10:00:00Z lvl=dbug a=1"),
    ] {
        assert_eq!(parts(line), expected);
    }
}

#[test]
fn quotes_and_brackets_keep_a_word_together() {
    let line = br#" a  [b c] "d \" e" "" k="f g" {h [i} (j)k [l[m] n] "o p"#;
    let expected = ["a", "b c", r#"d \" e"#, "", r#"k="f g""#, "h [i", "(j)k", "l[m] n", "\"o", "p"];
    assert_eq!(Vec::from_iter(words(line)), expected.map(str::as_bytes));
}
