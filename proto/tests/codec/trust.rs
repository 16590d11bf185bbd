use aggd_proto::wire::{self, permit::Role, record::Kind};
use aggd_proto::{Certificate, Record, SecretKey, Signable, Signer, Token, TrustError};

pub(crate) fn key(seed: u8) -> SecretKey {
    SecretKey::from_bytes(&[seed; 32]).unwrap()
}

fn ruling(rule: wire::Rule) -> wire::Record {
    wire::Record::new(rule.subject(), 1, Kind::Rule(rule))
}

fn refusal(signer: &Signer, record: wire::Record) -> Option<TrustError> {
    Record::verify(&signer.sign_record(record), key(1).public()).err()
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

#[test]
fn each_kind_of_record_has_a_size_limit() {
    let bundle = |text| {
        Some(wire::Bundle {
            entry: "p.fc".into(),
            files: vec![wire::SourceFile { name: "p.fc".into(), text }],
        })
    };
    let kinds: [(usize, &dyn Fn(String) -> wire::Record); 4] = [
        (16 << 10, &|text| ruling(wire::Rule { value: text.into(), ..Default::default() })),
        (2 << 10, &|text| wire::Record::new("grant/k".into(), 1, Kind::Granted(text.into()))),
        (2 << 20, &|text| {
            wire::Record::staging("p", 1, wire::Staging { bundle: bundle(text), ..Default::default() })
        }),
        (2 << 20, &|text| {
            wire::Record::archiving("p", wire::Archived { bundle: bundle(text), ..Default::default() })
        }),
    ];
    for (limit, record) in kinds {
        assert_eq!(refusal(&Signer::first(key(1)), record("x".repeat(limit - 300))), None);
        assert_eq!(
            refusal(&Signer::first(key(1)), record("x".repeat(limit))),
            Some(TrustError::TooLarge { limit })
        );
    }
}

#[test]
fn a_rule_has_few_conditions_and_only_its_own_subject() {
    let (first, label) = (Signer::first(key(1)), wire::Label::new("floor", &2.0.into()));
    let with = |count| ruling(wire::Rule { conditions: vec![label.clone(); count], ..Default::default() });
    assert_eq!(refusal(&first, with(16)), None);
    assert_eq!(refusal(&first, with(17)), Some(TrustError::Damaged));
    assert_eq!(
        refusal(&first, wire::Record { subject: with(2).subject, ..with(1) }),
        Some(TrustError::Damaged)
    );
}

#[test]
fn a_granted_key_cannot_grant_outbid_the_first_key_or_lend_its_permit() {
    let operator = Signer::grant(&key(1), key(4), "bea", Role::Operator);
    let deploying = |version| wire::Record::deploying("p", version, wire::Deployment::default());
    assert_eq!(refusal(&operator, deploying(1 << 52)), None);
    assert_eq!(refusal(&operator, deploying(u64::MAX)), Some(TrustError::NotAllowed));
    assert_eq!(refusal(&operator, operator.permit().unwrap().record()), Some(TrustError::NotAllowed));
    let friend = Signer::grant(operator.key(), key(5), "friend", Role::Operator);
    assert_eq!(refusal(&friend, deploying(1)), Some(TrustError::WrongSigner));
    let borrowed = wire::Record { permit: operator.signed_permit(), ..deploying(1) }.sign(&key(5));
    assert_eq!(Record::verify(&borrowed, key(1).public()), Err(TrustError::WrongSigner));
}
