//! The languages of the licence dialog. The translations are model-written.

use encoding_rs::{
    BIG5_INIT, EUC_KR_INIT, Encoding, GBK_INIT, MACINTOSH_INIT, SHIFT_JIS_INIT, WINDOWS_1251_INIT,
    WINDOWS_1252_INIT, X_MAC_CYRILLIC_INIT,
};
use udif_core::{Error, Result};

#[derive(Debug)]
pub(super) struct Language {
    pub(super) tags: &'static [&'static str],
    pub(super) english_name: &'static str,
    /// The classic Mac region code.
    pub(super) region: u16,
    pub(super) mac_encoding: &'static Encoding,
    pub(super) windows_encoding: &'static Encoding,
    /// Its own name, Agree, Disagree, Print and Save.
    buttons: [&'static str; 5],
    prompt: &'static str,
}

impl Language {
    /// Takes `de`, `de_DE`, `de-AT` or `German`.
    pub(super) fn find(wanted: &str) -> Result<&'static Self> {
        let tag = wanted.to_lowercase().replace('_', "-");
        let by_tag = |tag: &str| {
            LANGUAGES
                .iter()
                .find(|l| l.tags.contains(&tag) || l.english_name.eq_ignore_ascii_case(tag))
        };
        let mut shorter =
            std::iter::successors(Some(tag.as_str()), |tag| Some(tag.rsplit_once('-')?.0));
        shorter.find_map(by_tag).ok_or_else(|| {
            let known: Vec<_> = LANGUAGES.iter().map(|language| language.tags[0]).collect();
            Error::invalid_input(format!("the licence dialog has no language {wanted}")).with_hint(
                format!("use one of {}; the text itself may be in any language", known.join(", ")),
            )
        })
    }

    /// The data of its `STR#` resource.
    pub(super) fn labels(&self) -> Vec<u8> {
        let mut data = (self.buttons.len() as u16 + 1).to_be_bytes().to_vec();
        for label in self.buttons.iter().chain([&self.prompt]) {
            let (bytes, ..) = self.mac_encoding.encode(label);
            data.push(bytes.len() as u8);
            data.extend_from_slice(&bytes);
        }
        data
    }
}

static LANGUAGES: [Language; 19] = [
    Language {
        tags: &["en", "en-us"],
        english_name: "English",
        region: 0,
        mac_encoding: &MACINTOSH_INIT,
        windows_encoding: &WINDOWS_1252_INIT,
        buttons: ["English", "Agree", "Disagree", "Print", "Save..."],
        prompt: "If you accept the terms of this license, click Agree. If you do not, click Disagree.",
    },
    Language {
        tags: &["en-gb"],
        english_name: "British English",
        region: 2,
        mac_encoding: &MACINTOSH_INIT,
        windows_encoding: &WINDOWS_1252_INIT,
        buttons: ["English", "Agree", "Disagree", "Print", "Save..."],
        prompt: "If you accept the terms of this licence, click Agree. If you do not, click Disagree.",
    },
    Language {
        tags: &["fr"],
        english_name: "French",
        region: 1,
        mac_encoding: &MACINTOSH_INIT,
        windows_encoding: &WINDOWS_1252_INIT,
        buttons: ["Français", "Accepter", "Refuser", "Imprimer", "Enregistrer..."],
        prompt: "Si vous acceptez les termes de cette licence, cliquez sur Accepter. Sinon, cliquez sur Refuser.",
    },
    Language {
        tags: &["fr-ca"],
        english_name: "Canadian French",
        region: 11,
        mac_encoding: &MACINTOSH_INIT,
        windows_encoding: &WINDOWS_1252_INIT,
        buttons: ["Français canadien", "Accepter", "Refuser", "Imprimer", "Enregistrer..."],
        prompt: "Si vous acceptez les termes de cette licence, cliquez sur Accepter. Sinon, cliquez sur Refuser.",
    },
    Language {
        tags: &["de"],
        english_name: "German",
        region: 3,
        mac_encoding: &MACINTOSH_INIT,
        windows_encoding: &WINDOWS_1252_INIT,
        buttons: ["Deutsch", "Akzeptieren", "Ablehnen", "Drucken", "Sichern..."],
        prompt: "Wenn Sie mit dieser Lizenz einverstanden sind, klicken Sie auf Akzeptieren, andernfalls auf Ablehnen.",
    },
    Language {
        tags: &["it"],
        english_name: "Italian",
        region: 4,
        mac_encoding: &MACINTOSH_INIT,
        windows_encoding: &WINDOWS_1252_INIT,
        buttons: ["Italiano", "Accetto", "Rifiuto", "Stampa", "Salva..."],
        prompt: "Se accetti i termini di questa licenza, fai clic su Accetto. Altrimenti, fai clic su Rifiuto.",
    },
    Language {
        tags: &["nl"],
        english_name: "Dutch",
        region: 5,
        mac_encoding: &MACINTOSH_INIT,
        windows_encoding: &WINDOWS_1252_INIT,
        buttons: ["Nederlands", "Akkoord", "Niet akkoord", "Druk af", "Bewaar..."],
        prompt: "Klik op Akkoord als u deze licentie aanvaardt. Klik anders op Niet akkoord.",
    },
    Language {
        tags: &["sv"],
        english_name: "Swedish",
        region: 7,
        mac_encoding: &MACINTOSH_INIT,
        windows_encoding: &WINDOWS_1252_INIT,
        buttons: ["Svenska", "Godkänn", "Avböj", "Skriv ut", "Spara..."],
        prompt: "Klicka på Godkänn om du accepterar licensvillkoren. Klicka annars på Avböj.",
    },
    Language {
        tags: &["es"],
        english_name: "Spanish",
        region: 8,
        mac_encoding: &MACINTOSH_INIT,
        windows_encoding: &WINDOWS_1252_INIT,
        buttons: ["Español", "Aceptar", "Rechazar", "Imprimir", "Guardar..."],
        prompt: "Si acepta los términos de esta licencia, pulse Aceptar. Si no, pulse Rechazar.",
    },
    Language {
        tags: &["da"],
        english_name: "Danish",
        region: 9,
        mac_encoding: &MACINTOSH_INIT,
        windows_encoding: &WINDOWS_1252_INIT,
        buttons: ["Dansk", "Enig", "Uenig", "Udskriv", "Gem..."],
        prompt: "Klik på Enig, hvis du accepterer licensvilkårene. Klik ellers på Uenig.",
    },
    Language {
        tags: &["pt"],
        english_name: "Portuguese",
        region: 10,
        mac_encoding: &MACINTOSH_INIT,
        windows_encoding: &WINDOWS_1252_INIT,
        buttons: ["Português", "Concordo", "Não concordo", "Imprimir", "Guardar..."],
        prompt: "Se aceita os termos desta licença, clique em Concordo. Caso contrário, clique em Não concordo.",
    },
    Language {
        tags: &["pt-br"],
        english_name: "Brazilian Portuguese",
        region: 71,
        mac_encoding: &MACINTOSH_INIT,
        windows_encoding: &WINDOWS_1252_INIT,
        buttons: ["Português do Brasil", "Concordar", "Discordar", "Imprimir", "Salvar..."],
        prompt: "Se você aceita os termos desta licença, clique em Concordar. Caso contrário, clique em Discordar.",
    },
    Language {
        tags: &["nb", "no"],
        english_name: "Norwegian",
        region: 12,
        mac_encoding: &MACINTOSH_INIT,
        windows_encoding: &WINDOWS_1252_INIT,
        buttons: ["Norsk", "Godta", "Avslå", "Skriv ut", "Lagre..."],
        prompt: "Klikk på Godta hvis du godtar lisensvilkårene. Ellers klikker du på Avslå.",
    },
    Language {
        tags: &["fi"],
        english_name: "Finnish",
        region: 17,
        mac_encoding: &MACINTOSH_INIT,
        windows_encoding: &WINDOWS_1252_INIT,
        buttons: ["Suomi", "Hyväksyn", "En hyväksy", "Tulosta", "Tallenna..."],
        prompt: "Jos hyväksyt lisenssin ehdot, valitse Hyväksyn. Muussa tapauksessa valitse En hyväksy.",
    },
    Language {
        tags: &["ru"],
        english_name: "Russian",
        region: 49,
        mac_encoding: &X_MAC_CYRILLIC_INIT,
        windows_encoding: &WINDOWS_1251_INIT,
        buttons: ["Русский", "Принимаю", "Не принимаю", "Печать", "Сохранить..."],
        prompt: "Если вы согласны с условиями лицензии, нажмите «Принимаю». Если нет, нажмите «Не принимаю».",
    },
    Language {
        tags: &["ja"],
        english_name: "Japanese",
        region: 14,
        mac_encoding: &SHIFT_JIS_INIT,
        windows_encoding: &SHIFT_JIS_INIT,
        buttons: ["日本語", "同意する", "同意しない", "印刷", "保存..."],
        prompt: "この使用許諾の条件に同意する場合は「同意する」を、同意しない場合は「同意しない」を押してください。",
    },
    Language {
        tags: &["ko"],
        english_name: "Korean",
        region: 51,
        mac_encoding: &EUC_KR_INIT,
        windows_encoding: &EUC_KR_INIT,
        buttons: ["한국어", "동의", "동의 안 함", "인쇄", "저장..."],
        prompt: "이 사용권 조건에 동의하면 동의를, 그렇지 않으면 동의 안 함을 누르십시오.",
    },
    Language {
        tags: &["zh-hans", "zh", "zh-cn"],
        english_name: "Simplified Chinese",
        region: 52,
        mac_encoding: &GBK_INIT,
        windows_encoding: &GBK_INIT,
        buttons: ["简体中文", "同意", "不同意", "打印", "存储..."],
        prompt: "如果您接受本许可的条款，请按“同意”；否则请按“不同意”。",
    },
    Language {
        tags: &["zh-hant", "zh-tw", "zh-hk"],
        english_name: "Traditional Chinese",
        region: 53,
        mac_encoding: &BIG5_INIT,
        windows_encoding: &BIG5_INIT,
        buttons: ["繁體中文", "同意", "不同意", "列印", "儲存..."],
        prompt: "如果您接受本授權的條款，請按「同意」；否則請按「不同意」。",
    },
];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_label_fits_its_encoding() {
        for language in &LANGUAGES {
            for label in language.buttons.iter().chain([&language.prompt]) {
                let (bytes, _, is_lossy) = language.mac_encoding.encode(label);
                assert!(!is_lossy && bytes.len() <= 255, "{label}");
            }
        }
    }
}
