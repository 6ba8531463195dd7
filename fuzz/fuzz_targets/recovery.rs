#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let archive = harc_fuzz::archive(data);
    let (recovery, saved) = harc_fuzz::on_every_kernel(|kernel, _| {
        let mut saved = Vec::new();
        (harc::internals::recover(kernel, &archive, &mut saved).ok(), saved)
    });
    if let Some(recovery) = &recovery {
        assert_eq!(recovery.recovered, saved.len() as u64);
        assert!(
            recovery.losses.is_sorted_by_key(|loss| loss.start)
                && recovery.losses.iter().all(|loss| loss.len != Some(0))
        );
    }
    if let Ok(whole) = harc::decompress_with(&archive, harc::Options::new().threads(1)) {
        assert!(saved == whole && recovery.is_some_and(|recovery| recovery.losses.is_empty()));
    }
});
