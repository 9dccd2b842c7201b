//! GMP's integers, as the arguments of programs that were compiled with exact integers.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::ptr::null_mut;

use dashu_int::UBig;
use dashu_int::ops::UnsignedAbs;

use crate::base::{Int, is_negative};

/// GMP's `mpz_t`. The sign of `size` is the number's, and its magnitude the number of limbs.
#[repr(C)]
pub struct Mpz {
    allocated: c_int,
    size: c_int,
    limbs: *mut u64,
}

#[link(name = "gmp")]
unsafe extern "C" {
    fn __gmpz_init(number: *mut Mpz);
    fn __gmpz_clear(number: *mut Mpz);
    fn __gmpz_import(
        number: *mut Mpz,
        count: usize,
        order: c_int,
        size: usize,
        endian: c_int,
        nails: usize,
        words: *const c_void,
    );
}

impl Mpz {
    pub fn new(value: &Int) -> Mpz {
        let mut number = Mpz { allocated: 0, size: 0, limbs: null_mut() };
        let magnitude = value.unsigned_abs();
        let words: &[u64] = magnitude.as_words();
        // SAFETY: the number is initialised before it is used, and the words are as described:
        // lowest first, 8 bytes each, in this machine's byte order.
        unsafe {
            __gmpz_init(&mut number);
            __gmpz_import(&mut number, words.len(), -1, 8, 0, 0, words.as_ptr().cast());
        }
        number.size *= if is_negative(value) { -1 } else { 1 };
        number
    }

    pub fn value(&self) -> Int {
        // SAFETY: an initialised number has that many limbs, and a valid address even for none.
        let magnitude = Int::from(UBig::from_words(unsafe {
            std::slice::from_raw_parts(self.limbs, self.size.unsigned_abs() as usize)
        }));
        if self.size < 0 { -magnitude } else { magnitude }
    }
}

impl Drop for Mpz {
    fn drop(&mut self) {
        // SAFETY: `new` initialised it, and nothing else clears it.
        unsafe { __gmpz_clear(self) }
    }
}
