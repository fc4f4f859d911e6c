//! The usual texts of the licence dialog. The translations are model-written.

/// The language's own name; the buttons Agree, Disagree, Print and Save; and the message above them.
pub(super) type Labels<'a> = [&'a str; 6];

/// The usual texts for a language tag, such as `de` or `fr-ca`.
pub(super) fn usual(tag: &str) -> Option<Labels<'static>> {
    USUAL.iter().find(|(known, _)| *known == tag).map(|(_, labels)| *labels)
}

/// The tags that have usual texts.
pub(super) fn tags() -> impl Iterator<Item = &'static str> {
    USUAL.iter().map(|(tag, _)| *tag)
}

/// What the dialog says in a language that has no texts of its own.
pub(super) const ENGLISH: Labels<'static> = USUAL[0].1;

#[rustfmt::skip]
const USUAL: [(&str, Labels<'static>); 19] = [
    ("en", ["English", "Agree", "Disagree", "Print", "Save...",
        "If you accept the terms of this license, click Agree. If you do not, click Disagree."]),
    ("en-gb", ["English", "Agree", "Disagree", "Print", "Save...",
        "If you accept the terms of this licence, click Agree. If you do not, click Disagree."]),
    ("fr", ["Français", "Accepter", "Refuser", "Imprimer", "Enregistrer...",
        "Si vous acceptez les termes de cette licence, cliquez sur Accepter. Sinon, cliquez sur Refuser."]),
    ("fr-ca", ["Français canadien", "Accepter", "Refuser", "Imprimer", "Enregistrer...",
        "Si vous acceptez les termes de cette licence, cliquez sur Accepter. Sinon, cliquez sur Refuser."]),
    ("de", ["Deutsch", "Akzeptieren", "Ablehnen", "Drucken", "Sichern...",
        "Wenn Sie mit dieser Lizenz einverstanden sind, klicken Sie auf Akzeptieren, andernfalls auf Ablehnen."]),
    ("it", ["Italiano", "Accetto", "Rifiuto", "Stampa", "Salva...",
        "Se accetti i termini di questa licenza, fai clic su Accetto. Altrimenti, fai clic su Rifiuto."]),
    ("nl", ["Nederlands", "Akkoord", "Niet akkoord", "Druk af", "Bewaar...",
        "Klik op Akkoord als u deze licentie aanvaardt. Klik anders op Niet akkoord."]),
    ("sv", ["Svenska", "Godkänn", "Avböj", "Skriv ut", "Spara...",
        "Klicka på Godkänn om du accepterar licensvillkoren. Klicka annars på Avböj."]),
    ("es", ["Español", "Aceptar", "Rechazar", "Imprimir", "Guardar...",
        "Si acepta los términos de esta licencia, pulse Aceptar. Si no, pulse Rechazar."]),
    ("da", ["Dansk", "Enig", "Uenig", "Udskriv", "Gem...",
        "Klik på Enig, hvis du accepterer licensvilkårene. Klik ellers på Uenig."]),
    ("pt", ["Português", "Concordo", "Não concordo", "Imprimir", "Guardar...",
        "Se aceita os termos desta licença, clique em Concordo. Caso contrário, clique em Não concordo."]),
    ("pt-br", ["Português do Brasil", "Concordar", "Discordar", "Imprimir", "Salvar...",
        "Se você aceita os termos desta licença, clique em Concordar. Caso contrário, clique em Discordar."]),
    ("nb", ["Norsk", "Godta", "Avslå", "Skriv ut", "Lagre...",
        "Klikk på Godta hvis du godtar lisensvilkårene. Ellers klikker du på Avslå."]),
    ("fi", ["Suomi", "Hyväksyn", "En hyväksy", "Tulosta", "Tallenna...",
        "Jos hyväksyt lisenssin ehdot, valitse Hyväksyn. Muussa tapauksessa valitse En hyväksy."]),
    ("ru", ["Русский", "Принимаю", "Не принимаю", "Печать", "Сохранить...",
        "Если вы согласны с условиями лицензии, нажмите «Принимаю». Если нет, нажмите «Не принимаю»."]),
    ("ja", ["日本語", "同意する", "同意しない", "印刷", "保存...",
        "この使用許諾の条件に同意する場合は「同意する」を、同意しない場合は「同意しない」を押してください。"]),
    ("ko", ["한국어", "동의", "동의 안 함", "인쇄", "저장...",
        "이 사용권 조건에 동의하면 동의를, 그렇지 않으면 동의 안 함을 누르십시오."]),
    ("zh-hans", ["简体中文", "同意", "不同意", "打印", "存储...",
        "如果您接受本许可的条款，请按“同意”；否则请按“不同意”。"]),
    ("zh-hant", ["繁體中文", "同意", "不同意", "列印", "儲存...",
        "如果您接受本授權的條款，請按「同意」；否則請按「不同意」。"]),
];
