//! One look at the input, which several framings share.

use std::any::Any;
use std::cell::{OnceCell, RefCell};
use std::ops::Range;
use std::rc::Rc;

use super::signs;
use super::window::{Room, Window};
use crate::bits::{Backend, Soft};
use crate::format::{Element, Layout};

/// Where frames are looked for.
#[derive(Clone, Debug)]
pub enum Scope {
    /// Where they are due: one after another from the view's start. The view holds `tried.end` pieces, of which those
    /// in `tried` are to be decoded.
    Due { tried: Range<usize> },
    /// At any position.
    Anywhere,
}

pub struct View<'a> {
    /// A framing may read on beyond the view, once it has required that.
    pub input: Window<'a>,
    pub layout: Layout,
    /// Whether the bytes look like values of this layout. Decoding any others on the off chance wastes time.
    pub is_likely: bool,
    pub start: i64,
    /// The values in view. The input may lack some at either end.
    pub len: usize,
    pub scope: Scope,
    backend: Backend,
    signs: [OnceCell<Vec<u8>>; 2],
    shared: RefCell<Option<Rc<dyn Any>>>,
}

impl<'a> View<'a> {
    pub fn new(
        input: Window<'a>,
        layout: Layout,
        is_likely: bool,
        range: Range<i64>,
        scope: Scope,
        backend: Backend,
    ) -> Self {
        let len = ((range.end - range.start).max(0) as u64 / layout.element.bits()) as usize;
        let (signs, shared) = Default::default();
        Self { input, layout, is_likely, start: range.start, len, scope, backend, signs, shared }
    }

    /// The position of value `index`.
    pub fn position(&self, index: usize) -> i64 {
        self.start + index as i64 * self.layout.element.bits() as i64
    }

    /// Its layout, and for signed bytes that of offset ones too. Only a decoder can tell which they are.
    pub fn layouts(&self) -> impl Iterator<Item = Layout> + use<> {
        let offset = (self.layout.element == Element::I8).then(|| Element::U8.into());
        [self.layout].into_iter().chain(offset)
    }

    fn signs_by(&self, rule: fn(Soft<'_>, Backend) -> Vec<u8>) -> Vec<u8> {
        let mut room = Room::default();
        rule(Soft { values: self.input.read(self.layout, self.start, self.len, &mut room), gain: 1.0 }, self.backend)
    }

    /// The packed signs of the values.
    pub fn plain_signs(&self) -> &[u8] {
        self.signs[0].get_or_init(|| self.signs_by(signs::plain))
    }

    /// The packed signs, but random where values are 0 or one sign runs on for long, since those would pass any check.
    pub fn mixed_signs(&self) -> &[u8] {
        self.signs[1].get_or_init(|| self.signs_by(signs::mixed))
    }

    /// The result of `make`, cached for the other framings of the same kind that look at this view. Only the latest
    /// type is kept.
    pub fn shared<T: 'static>(&self, make: impl FnOnce() -> T) -> Rc<T> {
        let known = self.shared.borrow().clone().and_then(|shared| shared.downcast().ok());
        known.unwrap_or_else(|| {
            let made = Rc::new(make());
            self.shared.replace(Some(made.clone()));
            made
        })
    }
}
