//! How the layers of a circulant matrix meet each group, and so how much work the group needs.

use crate::code::CirculantMatrix;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Layers meet it at different shifts, so each writes it to another slot.
    Moving,
    /// Every layer meets it at one shift, so it is updated where it lies.
    Still,
    /// It is in one check, or in two neighbouring layers at one shift. Its inputs then follow from its channel values
    /// and one reply, so it needs neither messages nor posteriors while the iterations last.
    Tail,
}

/// The groups in one layer's tail. A layer that is part of a chain has no leaf.
#[derive(Clone, Copy, Debug, Default)]
pub struct TailGroups {
    pub leaf: Option<usize>,
    pub before: Option<usize>,
    pub after: Option<usize>,
}

pub struct Roles {
    pub of_group: Vec<Role>,
    /// The layers that meet each group.
    pub visits: Vec<Vec<usize>>,
    /// The first shift at which the last of them meets it.
    pub last_shifts: Vec<usize>,
    pub tails: Vec<TailGroups>,
}

impl Roles {
    pub fn of(form: &CirculantMatrix) -> Self {
        let mut roles = Self {
            of_group: vec![Role::Still; form.groups],
            visits: vec![Vec::new(); form.groups],
            last_shifts: vec![0; form.groups],
            tails: vec![TailGroups::default(); form.layers.len()],
        };
        for (index, layer) in form.layers.iter().enumerate() {
            for diagonal in layer {
                let (group, visits) = (diagonal.group, &mut roles.visits[diagonal.group]);
                if !visits.is_empty() && roles.last_shifts[group] != diagonal.shift {
                    roles.of_group[group] = Role::Moving;
                }
                if visits.last() != Some(&index) {
                    visits.push(index);
                    roles.last_shifts[group] = diagonal.shift;
                }
            }
        }
        roles.choose_tails(form);
        roles
    }

    /// The groups whose bits are in one check each.
    pub fn leaves(&self) -> impl Iterator<Item = usize> {
        (0..self.visits.len()).filter(|&group| self.visits[group].len() == 1 && self.of_group[group] != Role::Moving)
    }

    fn choose_tails(&mut self, form: &CirculantMatrix) {
        // The group on which an accumulator's first check lacks a bit needs its messages.
        let open_end = form.layers.first().and_then(|layer| layer.last()).filter(|_| form.accumulator);
        let is_free = |group: usize, role: Role| role == Role::Still && open_end.is_none_or(|end| end.group != group);
        // Parity comes last, and is looked at first: information bits should keep their posteriors up to date.
        for group in (0..form.groups).rev() {
            if let [first, second] = self.visits[group][..]
                && second == first + 1
                && is_free(group, self.of_group[group])
                && self.tails[first].after.is_none()
            {
                (self.tails[first].after, self.tails[second].before) = (Some(group), Some(group));
                self.of_group[group] = Role::Tail;
            }
        }
        for group in (0..form.groups).rev() {
            if let [layer] = self.visits[group][..]
                && is_free(group, self.of_group[group])
                && let TailGroups { leaf: None, before: None, after: None } = self.tails[layer]
            {
                self.tails[layer].leaf = Some(group);
                self.of_group[group] = Role::Tail;
            }
        }
    }
}
