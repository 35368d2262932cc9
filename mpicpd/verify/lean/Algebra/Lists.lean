import Algebra.Field

/-! Sums over lists, and loops over ranges that build no list. -/

namespace Mpicpd

variable {α β γ K : Type} [Field K]

@[specialize] def sumOf [Zero β] [Add β] : List α → (α → β) → β
  | [], _ => 0
  | a :: rest, f => f a + sumOf rest f

section
variable [Zero β] [Add β]

@[simp, grind =] theorem sumOf_nil (f : α → β) : sumOf [] f = 0 := rfl

@[simp, grind =] theorem sumOf_cons (a : α) (l : List α) (f : α → β) :
    sumOf (a :: l) f = f a + sumOf l f := rfl

@[simp] theorem sumOf_map (l : List γ) (g : γ → α) (f : α → β) :
    sumOf (l.map g) f = sumOf l fun c => f (g c) := by induction l <;> simp [*]

theorem sumOf_congr {l : List α} {f g : α → β} (h : ∀ a ∈ l, f a = g a) :
    sumOf l f = sumOf l g := by induction l <;> grind

end

theorem sumOf_append (l m : List α) (f : α → K) : sumOf (l ++ m) f = sumOf l f + sumOf m f := by
  induction l <;> grind

theorem sumOf_perm {l m : List α} (h : l.Perm m) (f : α → K) : sumOf l f = sumOf m f := by
  induction h <;> grind

theorem sumOf_zero {l : List α} {f : α → K} (h : ∀ a ∈ l, f a = 0) : sumOf l f = 0 := by
  induction l <;> grind

theorem sumOf_add_mul (l : List α) (f g : α → K) (c : K) :
    (sumOf l fun a => f a + c * g a) = sumOf l f + c * sumOf l g := by induction l <;> grind

theorem sumOf_add (l : List α) (f g : α → K) :
    (sumOf l fun a => f a + g a) = sumOf l f + sumOf l g := by
  simpa using sumOf_add_mul l f g 1

theorem sumOf_comm (l : List α) (m : List β) (f : α → β → K) :
    (sumOf l fun a => sumOf m (f a)) = sumOf m fun b => sumOf l (f · b) := by
  induction l <;> simp [sumOf_zero, sumOf_add, *]

theorem sumOf_flatMap (l : List α) (g : α → List β) (f : β → K) :
    sumOf (l.flatMap g) f = sumOf l fun a => sumOf (g a) f := by
      induction l <;> simp [sumOf_append, *]

theorem sumOf_range_succ (n : Nat) (f : Nat → K) :
    sumOf (List.range (n + 1)) f = sumOf (List.range n) f + f n := by
  simp [List.range_succ, sumOf_append]

theorem sum_eq_sumOf (n : Nat) (f : Nat → K) : sum n f = sumOf (List.range n) f := by
  induction n <;> simp [sum, sumOf_range_succ, *]

/-- Terms that are zero may be left out. -/
theorem sumOf_range_of_le {m n : Nat} {f : Nat → K} (le : m ≤ n) (h : ∀ i, m ≤ i → f i = 0) :
    sumOf (List.range n) f = sumOf (List.range m) f := by
  induction le with
  | refl => rfl
  | step le ih => rw [sumOf_range_succ, ih, h _ le, add_zero]

theorem sumOf_range_single (n i : Nat) (f : Nat → K) (h : ∀ j, j ≠ i → f j = 0) :
    sumOf (List.range n) f = if i < n then f i else 0 := by
  induction n with
  | zero => rfl
  | succ n ih => rw [sumOf_range_succ]; grind

namespace Nat

theorem sumOf_le {l : List α} {f g : α → Nat} (h : ∀ a ∈ l, f a ≤ g a) : sumOf l f ≤ sumOf l g := by
  induction l <;> grind

theorem sumOf_append (l m : List α) (f : α → Nat) : sumOf (l ++ m) f = sumOf l f + sumOf m f := by
  induction l <;> grind

theorem sumOf_perm {l m : List α} (h : l.Perm m) (f : α → Nat) : sumOf l f = sumOf m f := by
  induction h <;> grind

theorem sumOf_add (l : List α) (f g : α → Nat) :
    (sumOf l fun a => f a + g a) = sumOf l f + sumOf l g := by induction l <;> grind

theorem sumOf_mul (l : List α) (c : Nat) (f : α → Nat) :
    (sumOf l fun a => c * f a) = c * sumOf l f := by induction l <;> grind

theorem sumOf_const (l : List α) (c : Nat) : (sumOf l fun _ => c) = l.length * c := by
  induction l <;> grind

theorem sumOf_comm (l : List α) (m : List β) (f : α → β → Nat) :
    (sumOf l fun a => sumOf m (f a)) = sumOf m fun b => sumOf l (f · b) := by
  induction l <;> simp [sumOf_const, sumOf_add, *]

theorem sumOf_filter (l : List α) (p : α → Bool) (f : α → Nat) :
    sumOf (l.filter p) f = sumOf l fun a => if p a then f a else 0 := by induction l <;> grind

theorem sumOf_flatMap (l : List α) (g : α → List β) (f : β → Nat) :
    sumOf (l.flatMap g) f = sumOf l fun a => sumOf (g a) f := by
  induction l <;> simp [sumOf_append, *]

theorem le_sumOf {l : List α} {a : α} (h : a ∈ l) (f : α → Nat) : f a ≤ sumOf l f := by
  induction l <;> grind

theorem countP_eq_sumOf (l : List α) (p : α → Bool) :
    l.countP p = sumOf l fun a => if p a then 1 else 0 := by induction l <;> grind

theorem length_flatMap (l : List α) (g : α → List β) :
    (l.flatMap g).length = sumOf l fun a => (g a).length := by induction l <;> simp_all

/-- A sum over a list, gathered by how often each member comes. -/
theorem sumOf_count [DecidableEq α] {members : List α} (nodup : members.Nodup) (l : List α)
    (f : α → Nat) :
    (sumOf members fun a => l.count a * f a) = sumOf l fun a => if a ∈ members then f a else 0 := by
  induction l with
  | nil => simp [sumOf_const]
  | cons b l ih =>
    simp only [List.count_cons, Nat.add_mul, sumOf_add, sumOf_cons, ih]
    suffices (sumOf members fun a => (if b == a then 1 else 0) * f a) =
      if b ∈ members then f b else 0 by omega
    clear ih
    induction members <;> grind

end Nat

theorem lt_of_lt_mul {i m n : Nat} (lt : i < m * n) : i / n < m ∧ i % n < n :=
  ⟨Nat.div_lt_of_lt_mul (Nat.mul_comm .. ▸ lt),
    Nat.mod_lt _ (Nat.pos_of_mul_pos_left (Nat.zero_lt_of_lt lt))⟩

/-- Something with a property has the least measure among those that have it. -/
theorem exists_least (measure : α → Nat) {P : α → Prop} {a : α} (h : P a) :
    ∃ b, P b ∧ ∀ c, P c → measure b ≤ measure c := by
  by_cases lower : ∃ c, P c ∧ measure c < measure a
  · obtain ⟨c, hc, _⟩ := lower
    exact exists_least measure hc
  · exact ⟨a, h, by grind⟩
termination_by measure a

theorem exists_greatest (measure : α → Nat) {P : α → Prop} {a : α} (h : P a) (top : Nat)
    (bounded : ∀ c, P c → measure c ≤ top) : ∃ b, P b ∧ ∀ c, P c → measure c ≤ measure b := by
  obtain ⟨b, hb, least⟩ := exists_least (top - measure ·) h
  exact ⟨b, hb, by grind⟩

/-- `Array.getD`, in a form that `grind` reasons about. -/
@[inline] def _root_.Array.getOr (array : Array α) (i : Nat) (otherwise : α) : α :=
  array.getD i otherwise

@[simp, grind =] theorem getOr_eq (array : Array α) (i : Nat) (otherwise : α) :
    array.getOr i otherwise = array[i]?.getD otherwise := Array.getD_eq_getD_getElem?

theorem getOr_set (array : Array α) (i j : Nat) (value otherwise : α) :
    (array.setIfInBounds i value).getOr j otherwise =
      if i = j ∧ i < array.size then value else array.getOr j otherwise := by grind

/-- The same as `(List.range n).foldr f start`. -/
@[specialize] def foldBelow (f : Nat → β → β) : Nat → β → β
  | 0, start => start
  | n + 1, start => foldBelow f n (f n start)

theorem foldBelow_eq (f : Nat → β → β) (n : Nat) (start : β) :
    foldBelow f n start = (List.range n).foldr f start := by
  induction n generalizing start <;> simp [foldBelow, List.range_succ, *]

@[inline] def filterBelow (n : Nat) (p : Nat → Bool) : List Nat :=
  foldBelow (fun i rest => if p i then i :: rest else rest) n []

@[simp] theorem filterBelow_eq (n : Nat) (p : Nat → Bool) :
    filterBelow n p = (List.range n).filter p := by
  rw [filterBelow, foldBelow_eq]
  induction List.range n <;> grind

@[inline] def mapBelow (n : Nat) (f : Nat → α) : List α := foldBelow (f · :: ·) n []

@[simp] theorem mapBelow_eq (n : Nat) (f : Nat → α) : mapBelow n f = (List.range n).map f := by
  rw [mapBelow, foldBelow_eq]
  induction List.range n <;> grind

@[inline] def sumBelow (n : Nat) (f : Nat → Nat) : Nat := foldBelow (f · + ·) n 0

@[simp] theorem sumBelow_eq (n : Nat) (f : Nat → Nat) : sumBelow n f = sumOf (List.range n) f := by
  rw [sumBelow, foldBelow_eq]
  induction List.range n <;> grind

@[specialize] def allBelow : Nat → (Nat → Bool) → Bool
  | 0, _ => true
  | n + 1, p => p n && allBelow n p

@[simp] theorem allBelow_iff {n : Nat} {p : Nat → Bool} : allBelow n p ↔ ∀ i < n, p i := by
  induction n <;> grind [allBelow]

end Mpicpd
