//! The CRCs of the catalogue, and the ways in which people write them in C.

use itertools::Itertools;

/// All that have at most 64 bits.
pub fn catalog() -> Vec<Crc> {
    macro_rules! all {
        ($($name:ident)*) => { vec![$(Crc::new(stringify!($name), crc_catalog::$name)),*] };
    }
    all! {
        CRC_3_GSM CRC_3_ROHC CRC_4_G_704 CRC_4_INTERLAKEN CRC_5_EPC_C1G2 CRC_5_G_704 CRC_5_USB
        CRC_6_CDMA2000_A CRC_6_CDMA2000_B CRC_6_DARC CRC_6_G_704 CRC_6_GSM CRC_7_MMC CRC_7_ROHC CRC_7_UMTS
        CRC_8_AUTOSAR CRC_8_BLUETOOTH CRC_8_CDMA2000 CRC_8_DARC CRC_8_DVB_S2 CRC_8_GSM_A CRC_8_GSM_B
        CRC_8_HITAG CRC_8_I_432_1 CRC_8_I_CODE CRC_8_LTE CRC_8_MAXIM_DOW CRC_8_MIFARE_MAD CRC_8_NRSC_5
        CRC_8_OPENSAFETY CRC_8_ROHC CRC_8_SAE_J1850 CRC_8_SMBUS CRC_8_TECH_3250 CRC_8_WCDMA CRC_10_ATM
        CRC_10_CDMA2000 CRC_10_GSM CRC_11_FLEXRAY CRC_11_UMTS CRC_12_CDMA2000 CRC_12_DECT CRC_12_GSM
        CRC_12_UMTS CRC_13_BBC CRC_14_DARC CRC_14_GSM CRC_15_CAN CRC_15_MPT1327 CRC_16_ARC CRC_16_CDMA2000
        CRC_16_CMS CRC_16_DDS_110 CRC_16_DECT_R CRC_16_DECT_X CRC_16_DNP CRC_16_EN_13757 CRC_16_GENIBUS
        CRC_16_GSM CRC_16_IBM_3740 CRC_16_IBM_SDLC CRC_16_ISO_IEC_14443_3_A CRC_16_KERMIT CRC_16_LJ1200
        CRC_16_M17 CRC_16_MAXIM_DOW CRC_16_MCRF4XX CRC_16_MODBUS CRC_16_NRSC_5 CRC_16_OPENSAFETY_A
        CRC_16_OPENSAFETY_B CRC_16_PROFIBUS CRC_16_RIELLO CRC_16_SPI_FUJITSU CRC_16_T10_DIF CRC_16_TELEDISK
        CRC_16_TMS37157 CRC_16_UMTS CRC_16_USB CRC_16_XMODEM CRC_17_CAN_FD CRC_21_CAN_FD CRC_24_BLE
        CRC_24_FLEXRAY_A CRC_24_FLEXRAY_B CRC_24_INTERLAKEN CRC_24_LTE_A CRC_24_LTE_B CRC_24_OPENPGP
        CRC_24_OS_9 CRC_30_CDMA CRC_31_PHILIPS CRC_32_AIXM CRC_32_AUTOSAR CRC_32_BASE91_D CRC_32_BZIP2
        CRC_32_CD_ROM_EDC CRC_32_CKSUM CRC_32_ISCSI CRC_32_ISO_HDLC CRC_32_JAMCRC CRC_32_MEF CRC_32_MPEG_2
        CRC_32_XFER CRC_40_GSM CRC_64_ECMA_182 CRC_64_GO_ISO CRC_64_MS CRC_64_NVME CRC_64_REDIS CRC_64_WE
        CRC_64_XZ
    }
}

pub struct Crc {
    name: &'static str,
    width: u32,
    polynomial: u64,
    initial: u64,
    reflects_input: bool,
    reflects_output: bool,
    final_xor: u64,
    /// The published answer for "123456789".
    pub check: u64,
}

#[derive(Clone, Copy)]
enum Spelling {
    Bits,
    Table,
    FilledTable,
    Nibbles,
    Sliced(u32),
    /// The data enters a bit at a time, as in hardware.
    Serial,
}

/// Their number is prime, so each meets every kind of build.
const SPELLINGS: [Spelling; 7] = [
    Spelling::Bits,
    Spelling::Table,
    Spelling::Sliced(8),
    Spelling::FilledTable,
    Spelling::Nibbles,
    Spelling::Serial,
    Spelling::Sliced(4),
];

impl Crc {
    fn new<W: crc_catalog::Width + Into<u64>>(name: &'static str, crc: crc_catalog::Algorithm<W>) -> Crc {
        Crc {
            name,
            width: crc.width.into(),
            polynomial: crc.poly.into(),
            initial: crc.init.into(),
            reflects_input: crc.refin,
            reflects_output: crc.refout,
            final_xor: crc.xorout.into(),
            check: crc.check.into(),
        }
    }

    /// A case in one of the spellings. Nine bytes are too few to fold, so it starts from the state that
    /// 999 copies of them lead to the initial value: its answer for the driver's digits is the check value.
    pub fn case(&self, spelling: usize) -> String {
        let (Crc { name, width, final_xor, .. }, spelling) = (self, SPELLINGS[spelling % SPELLINGS.len()]);
        let bits = match spelling {
            _ if self.reflects_input => *width,
            Spelling::Serial => *width,
            Spelling::Sliced(_) => width.next_multiple_of(8),
            _ => 8.max(*width),
        };
        let padding = bits - width;
        let place = |value: u64| if self.reflects_input { reflect(value, *width) } else { value << padding };
        let register =
            Register { bits, polynomial: place(self.polynomial), is_reflected: self.reflects_input };
        let start =
            b"123456789".repeat(999).iter().rfold(place(self.initial), |crc, &byte| register.undo(crc, byte));
        let mut result = format!("(uint64_t)crc >> {padding}");
        if self.reflects_input != self.reflects_output {
            result = format!("__builtin_bitreverse64({result}) >> {}", 64 - width);
        }
        format!(
            "// # {name} (bytes, 1) folds
            KERNEL({name}) {{
                const uint8_t *data = in;
                {} crc = (seed & {:#x}u) ^ {start:#x}u;
                {}
                return ({result}) ^ {final_xor:#x}u;
            }}",
            register.c_type(),
            ones(*width) << padding,
            register.code(spelling)
        )
    }
}

/// A shift register, which takes the lowest bit of a byte first if it is reflected.
pub struct Register {
    pub bits: u32,
    pub polynomial: u64,
    pub is_reflected: bool,
}

impl Register {
    pub fn c_type(&self) -> String {
        format!("uint{}_t", self.bits.next_power_of_two().max(8))
    }

    /// C that shifts a byte into the variable `crc`. The register must hold a byte, or be reflected.
    pub fn byte_step(&self, crc: &str, byte: &str) -> String {
        let (Register { bits, polynomial, .. }, mask) = (self, ones(self.bits));
        match self.is_reflected {
            true => format!(
                "{crc} ^= {byte};
                for (int bit = 0; bit < 8; bit++) {crc} = {crc} & 1 ? {crc} >> 1 ^ {polynomial:#x}u : {crc} >> 1;"
            ),
            false => format!(
                "{crc} ^= ({})({byte}) << ({bits} - 8);
                for (int bit = 0; bit < 8; bit++)
                    {crc} = ({crc} << 1 ^ ({crc} >> ({bits} - 1) & 1 ? {polynomial:#x}u : 0)) & {mask:#x}u;",
                self.c_type()
            ),
        }
    }

    /// C that takes `bytes` bytes of `data` into `crc`.
    fn code(&self, spelling: Spelling) -> String {
        let (Register { bits, polynomial, .. }, ty) = (self, self.c_type());
        let each_byte = |step: String| format!("for (size_t i = 0; i < bytes; i++) {{ {step} }}");
        match spelling {
            Spelling::Bits => each_byte(self.byte_step("crc", "data[i]")),
            Spelling::Serial => {
                let feedback = match self.is_reflected {
                    true => "crc ^ data[i] >> bit".into(),
                    false => format!("crc >> ({bits} - 1) ^ data[i] >> (7 - bit)"),
                };
                each_byte(format!(
                    "for (int bit = 0; bit < 8; bit++) {{
                        bool feedback = ({feedback}) & 1;
                        crc = {};
                        if (feedback) crc ^= {polynomial:#x}u;
                    }}",
                    self.shifted(1)
                ))
            }
            Spelling::Table => {
                let step = each_byte(self.look_up("table", 8, "data[i]"));
                format!("static const {ty} table[256] = {};\n{step}", self.table(8, 0))
            }
            Spelling::FilledTable => format!(
                "static {ty} table[256];
                static bool is_filled;
                for (int i = 0; i < 256 && !is_filled; i++) {{ {ty} entry = 0; {} table[i] = entry; }}
                is_filled = true;
                {}",
                self.byte_step("entry", "i"),
                each_byte(self.look_up("table", 8, "data[i]"))
            ),
            Spelling::Nibbles => {
                let halves =
                    if self.is_reflected { ["data[i]", "data[i] >> 4"] } else { ["data[i] >> 4", "data[i]"] };
                let step = each_byte(halves.map(|half| self.look_up("table", 4, half)).concat());
                format!("static const {ty} table[16] = {};\n{step}", self.table(4, 0))
            }
            Spelling::Sliced(slices) => {
                let terms = (0..slices).map(|k| {
                    format!("tables[{}][({} ^ data[{k}]) & 255]", slices - 1 - k, self.leaving(8 * k, 8))
                });
                format!(
                    "static const {ty} tables[{slices}][256] = {{{}}};
                    for (; bytes >= {slices}; bytes -= {slices}, data += {slices}) crc = {} ^ {};
                    {}",
                    (0..slices).map(|zeros| self.table(8, 8 * zeros)).join(",\n"),
                    self.shifted(8 * slices),
                    terms.format(" ^ "),
                    each_byte(self.look_up("tables[0]", 8, "data[i]"))
                )
            }
        }
    }

    fn look_up(&self, table: &str, count: u32, data: &str) -> String {
        format!(
            "crc = {} ^ {table}[({} ^ {data}) & {}];",
            self.shifted(count),
            self.leaving(0, count),
            ones(count)
        )
    }

    /// What stays of `crc` after so many shifts.
    fn shifted(&self, count: u32) -> String {
        match self.is_reflected {
            _ if count >= self.bits => "0".into(),
            true => format!("crc >> {count}"),
            false => format!("((crc + 0u) << {count} & {:#x}u)", ones(self.bits)),
        }
    }

    /// Its lowest `count` bits are those that leave `crc` after the first `skipped`.
    fn leaving(&self, skipped: u32, count: u32) -> String {
        match self.is_reflected {
            _ if skipped >= self.bits => "0".into(),
            true => format!("crc >> {skipped}"),
            false => format!("crc >> {}", self.bits - skipped - count),
        }
    }

    /// For each value of `count` bits, the state after it and so many zero bits.
    fn table(&self, count: u32, zeros: u32) -> String {
        let entry = |value: u64| {
            let first = if self.is_reflected { value } else { value << (self.bits - count) };
            (0..count + zeros).fold(first, |crc, _| match self.is_reflected {
                true => (crc >> 1) ^ ((crc & 1) * self.polynomial),
                false => ((crc << 1) & ones(self.bits)) ^ ((crc >> (self.bits - 1)) * self.polynomial),
            })
        };
        format!("{{{}}}", (0..1 << count).map(|value| format!("{:#x}u", entry(value))).join(", "))
    }

    /// The state before `byte`. The polynomial's constant term shows whether there was feedback.
    fn undo(&self, crc: u64, byte: u8) -> u64 {
        let [crc, polynomial] = [crc, self.polynomial]
            .map(|value| if self.is_reflected { reflect(value, self.bits) } else { value });
        let byte = u64::from(if self.is_reflected { byte.reverse_bits() } else { byte });
        let before = (0..8).fold(crc, |crc, bit| {
            let feedback = (crc >> polynomial.trailing_zeros()) & 1;
            ((crc ^ (feedback * polynomial)) >> 1) | ((feedback ^ ((byte >> bit) & 1)) << (self.bits - 1))
        });
        if self.is_reflected { reflect(before, self.bits) } else { before }
    }
}

pub fn ones(bits: u32) -> u64 {
    u64::MAX >> (64 - bits)
}

fn reflect(value: u64, bits: u32) -> u64 {
    value.reverse_bits() >> (64 - bits)
}
