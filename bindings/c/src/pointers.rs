//! From the caller's pointers to references, with every check that can be made. `name` is the parameter's.

use std::ffi::{CStr, c_char};
use std::{ptr, slice};

use crate::status::{Failure, Result, Status, guarded};

fn check<T>(name: &str, pointer: *const T) -> Result<()> {
    if pointer.is_null() {
        return Err(Failure(Status::BadPointer, format!("{name} is null")));
    }
    if !pointer.is_aligned() {
        return Err(Failure(Status::BadPointer, format!("{name} is not aligned to {} bytes", align_of::<T>())));
    }
    Ok(())
}

/// # Safety
/// `pointer` is null, or points to a `T` that nothing changes meanwhile.
pub(crate) unsafe fn shared<'a, T>(name: &str, pointer: *const T) -> Result<&'a T> {
    check(name, pointer)?;
    // SAFETY: it is not null, so it is valid.
    Ok(unsafe { &*pointer })
}

/// # Safety
/// `pointer` is null, or points to a `T` that nothing else uses meanwhile.
pub(crate) unsafe fn exclusive<'a, T>(name: &str, pointer: *mut T) -> Result<&'a mut T> {
    check(name, pointer)?;
    // SAFETY: it is not null, so it is valid.
    Ok(unsafe { &mut *pointer })
}

/// # Safety
/// `pointer` is null, or points to a string that ends with a zero.
pub(crate) unsafe fn text<'a>(name: &str, pointer: *const c_char) -> Result<&'a str> {
    check(name, pointer)?;
    // SAFETY: it is not null, so it is valid.
    let text = unsafe { CStr::from_ptr(pointer) };
    text.to_str().map_err(|_| Failure(Status::BadArgument, format!("{name} is not UTF-8")))
}

/// A list of options, which is empty if `pointer` is null.
///
/// # Safety
/// As for [`text`].
pub(crate) unsafe fn option_list<'a>(pointer: *const c_char) -> Result<&'a str> {
    // SAFETY: the condition is the same.
    if pointer.is_null() { Ok("") } else { unsafe { text("options", pointer) } }
}

/// # Safety
/// `pointer` is null, or points to `len` elements that nothing changes meanwhile.
pub(crate) unsafe fn input<'a, T>(name: &str, pointer: *const T, len: usize) -> Result<&'a [T]> {
    check(name, pointer)?;
    if len > isize::MAX as usize / size_of::<T>() {
        return Err(Failure(Status::BadLength, format!("{name} cannot have {len} elements")));
    }
    // SAFETY: it is not null, so it is valid.
    Ok(unsafe { slice::from_raw_parts(pointer, len) })
}

/// An input that must have `needed` elements.
///
/// # Safety
/// As for [`input`].
pub(crate) unsafe fn exact_input<'a, T>(name: &str, pointer: *const T, len: usize, needed: usize) -> Result<&'a [T]> {
    if len != needed {
        return Err(Failure(Status::BadLength, format!("{name} has {len} elements, where a frame has {needed}")));
    }
    // SAFETY: the condition is the same.
    unsafe { input(name, pointer, len) }
}

/// The first `needed` elements of an output, set to zeros, since the caller need not have initialised them.
///
/// # Safety
/// `pointer` is null, or points to room for `len` elements that nothing else uses meanwhile. Zeros are a valid `T`.
pub(crate) unsafe fn output<'a, T>(name: &str, pointer: *mut T, len: usize, needed: usize) -> Result<&'a mut [T]> {
    check(name, pointer)?;
    if len < needed {
        return Err(Failure(Status::BadLength, format!("{name} has room for {len} elements, and needs {needed}")));
    }
    // SAFETY: it is not null, so it is valid for `len` elements, which are enough.
    unsafe {
        pointer.write_bytes(0, needed);
        Ok(slice::from_raw_parts_mut(pointer, needed))
    }
}

/// Stores a handle to what `make` gives in `place`, or a null pointer if that fails.
///
/// # Safety
/// `place` is null, or points to room for a pointer.
pub(crate) unsafe fn create<T>(name: &str, place: *mut *mut T, make: impl FnOnce() -> Result<T>) -> Status {
    guarded(|| {
        check(name, place)?;
        // SAFETY: it is not null, so it is valid.
        unsafe {
            place.write(ptr::null_mut());
            place.write(Box::into_raw(Box::new(make()?)));
        }
        Ok(())
    })
}

/// # Safety
/// `handle` is null, or came from [`create`] and is not used again.
pub(crate) unsafe fn destroy<T>(handle: *mut T) {
    if !handle.is_null() {
        // SAFETY: `create` made it from a box.
        drop(unsafe { Box::from_raw(handle) });
    }
}
