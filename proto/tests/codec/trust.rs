use aggd_proto::{Certificate, Record, SecretKey, Signable, Token, TrustError, wire};

pub(crate) fn key(seed: u8) -> SecretKey {
    SecretKey::from_bytes(&[seed; 32]).unwrap()
}

#[test]
fn a_token_admits_to_its_own_fleet_only() {
    let token = Token::parse(&Token::grant(&key(1), key(2), "lab").expose()).unwrap();
    let certificate = token.admit(key(3).public(), "hall");
    assert_eq!(Certificate::verify(&certificate.encoded, key(1).public()).as_ref(), Ok(&certificate));
    assert_eq!(Certificate::verify(&certificate.encoded, key(9).public()), Err(TrustError::WrongSigner));
}

#[test]
fn a_wrapped_token_is_read_and_a_cut_or_altered_one_is_not() {
    let text = Token::grant(&key(1), key(2), "lab").expose();
    assert!(Token::parse(&format!(" {}\r\n{}\n", &text[..70], &text[70..])).is_ok());
    for at in (0..text.len() - 1).step_by(7) {
        assert!(Token::parse(&text[..at]).is_err());
        let other = if &text[at..=at] == "A" { "B" } else { "A" };
        assert!(Token::parse(&format!("{}{other}{}", &text[..at], &text[at + 1..])).is_err(), "{at}");
    }
}

#[test]
fn a_signature_holds_for_one_kind_of_message() {
    let signed = wire::Command::default().sign(&key(1));
    assert_eq!(Record::verify(&signed, key(1).public()), Err(TrustError::Forged));
}

#[test]
fn padding_does_not_make_a_second_version_of_a_record() {
    let mut signed = wire::Record::revoking(key(2).public()).sign(&key(1));
    assert_eq!(Record::verify(&signed, key(1).public()).unwrap().revoked(), Some(key(2).public()));
    signed.extend([0x78, 0x01]);
    assert_eq!(Record::verify(&signed, key(1).public()), Err(TrustError::Damaged));
}
