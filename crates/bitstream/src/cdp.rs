// SPDX-License-Identifier: MPL-2.0

//! Caption distribution packets (SMPTE ST 334-2), around triples that are left as they are.

/// A marker byte and two bytes of captions.
pub type Triple = [u8; 3];

const IDENTIFIER: [u8; 2] = [0x96, 0x69];
const TIME_CODE: u8 = 0x71;
const CC_DATA: u8 = 0x72;
const SERVICE_INFO: u8 = 0x73;
const FOOTER: u8 = 0x74;
/// `ccdata_present`, `caption_service_active` and a reserved bit.
const FLAGS: u8 = 0x43;
/// `svcinfo_present`, and the section's start, change and complete flags.
const SERVICE_FLAGS: u8 = 0x3c;
/// The periods of `cdp_frame_rate` 1 to 8, in seconds.
const PERIODS: [(u32, u32); 8] =
    [(1001, 24_000), (1, 24), (1, 25), (1001, 30_000), (1, 30), (1, 50), (1001, 60_000), (1, 60)];

#[derive(Debug, Default)]
pub struct Wrapper {
    sequence: u16,
    /// The last service information section, and its flags, until it has been sent on.
    service: Option<(u8, Vec<u8>)>,
}

impl Wrapper {
    /// A packet's triples. A packet that is cut short gives those that are there.
    pub fn unwrap<'a>(&mut self, packet: &'a [u8]) -> &'a [u8] {
        let Some(&[_, _, flags, _, _, ref sections @ ..]) = packet.strip_prefix(&IDENTIFIER) else {
            return &[];
        };
        let (mut rest, mut triples) = (sections, &[][..]);
        while let &[id, count, ..] = rest {
            let size = match id {
                TIME_CODE => 5,
                CC_DATA => 2 + 3 * usize::from(count & 0x1f),
                SERVICE_INFO => 2 + 7 * usize::from(count & 0x0f),
                _ => break,
            };
            let (section, after) = rest.split_at(size.min(rest.len()));
            match id {
                CC_DATA => triples = &section[2..],
                SERVICE_INFO if section.len() == size => {
                    self.service = Some((flags & SERVICE_FLAGS, section.to_vec()));
                }
                _ => {}
            }
            rest = after;
        }
        triples
    }

    /// A packet of at most 31 triples, or `None` if packets have no code for the rate.
    /// `is_period` tells whether a fraction of a second is the frame period.
    pub fn wrap(
        &mut self,
        triples: &[Triple],
        is_period: impl Fn(u32, u32) -> bool,
    ) -> Option<Vec<u8>> {
        let rate = PERIODS.iter().position(|&(num, den)| is_period(num, den))? as u8 + 1;
        let (service_flags, service) = self.service.take().unwrap_or_default();
        let sequence = self.sequence.to_be_bytes();
        self.sequence = self.sequence.wrapping_add(1);
        let mut packet = [
            &IDENTIFIER[..],
            &[0, rate << 4 | 0x0f, FLAGS | service_flags],
            &sequence,
            &[CC_DATA, 0xe0 | triples.len() as u8],
            triples.as_flattened(),
            &service,
            &[FOOTER],
            &sequence,
        ]
        .concat();
        packet[2] = packet.len() as u8 + 1;
        packet.push(packet.iter().fold(0u8, |sum, &byte| sum.wrapping_sub(byte)));
        Some(packet)
    }
}
