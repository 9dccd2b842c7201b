//! A Mersenne Twister with checked indices. Prints the output that follows so many others.

const N: usize = 624;

struct Twister {
    words: [u32; N],
    index: usize,
}

impl Twister {
    fn new(seed: u32) -> Twister {
        let mut words = [seed; N];
        for i in 1..N {
            words[i] = (words[i - 1] ^ words[i - 1] >> 30).wrapping_mul(1_812_433_253).wrapping_add(i as u32);
        }
        Twister { words, index: N }
    }

    fn refill(&mut self) {
        for i in 0..N {
            let joined = self.words[i] & 0x8000_0000 | self.words[(i + 1) % N] & 0x7fff_ffff;
            self.words[i] = self.words[(i + 397) % N] ^ joined >> 1;
            if joined % 2 == 1 {
                self.words[i] ^= 0x9908_b0df;
            }
        }
        self.index = 0;
    }

    fn next(&mut self) -> u32 {
        if self.index >= N {
            self.refill();
        }
        let mut output = self.words[self.index];
        self.index += 1;
        output ^= output >> 11;
        output ^= output << 7 & 0x9d2c_5680;
        output ^= output << 15 & 0xefc6_0000;
        output ^ output >> 18
    }
}

pub fn main() {
    let n: u64 = std::env::args().nth(1).and_then(|text| text.parse().ok()).unwrap_or(0);
    let mut twister = Twister::new(5489);
    for _ in 0..n {
        twister.next();
    }
    println!("{}", twister.next());
}
