//! Text in UTF-8, UTF-16 or a one-byte code page, decoded a piece at a time.

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::base::error::{Error, Result};

/// Decodes text whose encoding is not stated. Text that is not Unicode is read as Windows-1252, which gives every byte
/// a character of its own. So numbers are right and distinct words stay distinct, whichever code page it really is.
pub struct TextDecoder {
    decoder: Decoder,
    /// True while nothing has shown that the text is Unicode.
    may_be_a_code_page: bool,
}

impl TextDecoder {
    /// A decoder for the text that begins with these bytes.
    pub fn new(start: &[u8]) -> Self {
        let start = &start[..start.len().min(400)];
        // In UTF-16, every ASCII character has a zero byte.
        let has_many_zeros_at =
            |parity| start.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count() * 4 > start.len();
        let known = match Encoding::for_bom(start) {
            Some((encoding, _)) => Some(encoding),
            None if has_many_zeros_at(1) => Some(UTF_16LE),
            None if has_many_zeros_at(0) => Some(UTF_16BE),
            None => None,
        };
        Self { decoder: known.unwrap_or(UTF_8).new_decoder_with_bom_removal(), may_be_a_code_page: known.is_none() }
    }

    pub fn is_code_page(&self) -> bool {
        self.decoder.encoding() == WINDOWS_1252
    }

    /// Appends the text of the next bytes. If they are not UTF-8 and all bytes before them were ASCII, the decoder
    /// changes to the code page.
    pub fn decode(&mut self, bytes: &[u8], is_last: bool, text: &mut String) -> Result<()> {
        let before = text.len();
        text.reserve(self.decoder.max_utf8_buffer_length_without_replacement(bytes.len()).unwrap_or_default());
        let (result, _) = self.decoder.decode_to_string_without_replacement(bytes, text, is_last);
        if result != DecoderResult::InputEmpty {
            if !self.may_be_a_code_page {
                let encoding = self.decoder.encoding().name();
                return Err(Error::input(format!("the text is not valid {encoding}")).help("save it as UTF-8"));
            }
            text.truncate(before);
            *self = Self { decoder: WINDOWS_1252.new_decoder_without_bom_handling(), may_be_a_code_page: false };
            return self.decode(bytes, is_last, text);
        }
        self.may_be_a_code_page &= bytes.is_ascii();
        if text[before..].contains('\0') {
            return Err(
                Error::input("this is not text in UTF-8, UTF-16 or a one-byte code page").help("save it as UTF-8")
            );
        }
        Ok(())
    }
}
