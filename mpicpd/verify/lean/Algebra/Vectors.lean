import Algebra.Lists

/-! Vectors with finitely many nonzero entries. Each field packs them in its own way. -/

namespace Mpicpd

/-- A packing of vectors. The proofs know it only by the entries of each operation's result. -/
class Packing (K : Type) [Scalars K] where
  Vec : Type
  decEq : DecidableEq Vec
  get : Vec → Nat → K
  zero : Vec
  add : Vec → Vec → Vec
  smul : K → Vec → Vec
  ofFn : Nat → (Nat → K) → Vec
  take : Nat → Vec → Vec
  drop : Nat → Vec → Vec
  shift : Nat → Vec → Vec
  size : Vec → Nat
  normal : Vec → Vec
  dot : Vec → Vec → K
  hash : Vec → UInt64
  /-- The place of a normal vector among all such. Nothing is assumed of it; see `Lines`. -/
  place : Vec → Nat
  ext : ∀ {u v}, (∀ i, get u i = get v i) → u = v
  get_zero : ∀ i, get zero i = 0
  get_add : ∀ u v i, get (add u v) i = get u i + get v i
  get_smul : ∀ c v i, get (smul c v) i = c * get v i
  get_ofFn : ∀ n f i, get (ofFn n f) i = if i < n then f i else 0
  get_take : ∀ n v i, get (take n v) i = if i < n then get v i else 0
  get_drop : ∀ n v i, get (drop n v) i = get v (n + i)
  get_shift : ∀ n v i, get (shift n v) i = if i < n then 0 else get v (i - n)
  size_le : ∀ v n, size v ≤ n ↔ ∀ i, n ≤ i → get v i = 0
  normal_eq : ∀ v, normal v = smul (get v (size v - 1))⁻¹ v
  dot_eq : ∀ u v, dot u v = sumOf (List.range (size u)) fun i => get u i * get v i

export Packing (Vec)

variable {α K : Type} [Scalars K] [Packing K] {u v : Vec K} {n : Nat} {c : K}

@[inline] instance : DecidableEq (Vec K) := Packing.decEq
@[inline] instance : Hashable (Vec K) := ⟨Packing.hash⟩
@[inline] instance : Zero (Vec K) := ⟨Packing.zero⟩
@[inline] instance : Inhabited (Vec K) := ⟨0⟩
@[inline] instance : Add (Vec K) := ⟨Packing.add⟩
@[inline] instance : SMul K (Vec K) := ⟨Packing.smul⟩
@[inline] instance : Sub (Vec K) := ⟨fun u v => u + (-1 : K) • v⟩

@[inline] def entry (v : Vec K) (i : Nat) : K := Packing.get v i
macro:max v:term noWs "⟦" i:term "⟧" : term => `(entry $v $i)

@[inline] def ofFn (n : Nat) (f : Nat → K) : Vec K := Packing.ofFn n f
/-- The first `n` entries. -/
@[inline] def take (n : Nat) (v : Vec K) : Vec K := Packing.take n v
/-- All but the first `n` entries. -/
@[inline] def drop (n : Nat) (v : Vec K) : Vec K := Packing.drop n v
/-- The same entries after `n` zeros. -/
@[inline] def shift (n : Nat) (v : Vec K) : Vec K := Packing.shift n v
/-- The place of the last nonzero entry. -/
@[inline] def top (v : Vec K) : Nat := Packing.size v - 1
/-- The multiple whose last nonzero entry is 1. -/
@[inline] def normal (v : Vec K) : Vec K := Packing.normal v
@[inline] def dot (u v : Vec K) : K := Packing.dot u v
@[specialize] def unit (i : Nat) : Vec K := shift i (ofFn 1 fun _ => 1)

@[ext] theorem ext (h : ∀ i, u⟦i⟧ = v⟦i⟧) : u = v := Packing.ext h

section
variable (u v) (n i : Nat) (c)

@[simp, grind =] theorem entry_zero : (0 : Vec K)⟦i⟧ = 0 := Packing.get_zero i
@[simp, grind =] theorem entry_add : (u + v)⟦i⟧ = u⟦i⟧ + v⟦i⟧ := Packing.get_add u v i
@[simp, grind =] theorem entry_smul : (c • v)⟦i⟧ = c * v⟦i⟧ := Packing.get_smul c v i

@[simp, grind =] theorem entry_sub : (u - v)⟦i⟧ = u⟦i⟧ - v⟦i⟧ := by
  show (u + (-1 : K) • v)⟦i⟧ = _
  grind

@[simp, grind =] theorem entry_ofFn (f : Nat → K) : (ofFn n f)⟦i⟧ = if i < n then f i else 0 :=
  Packing.get_ofFn n f i

@[simp, grind =] theorem entry_take : (take n v)⟦i⟧ = if i < n then v⟦i⟧ else 0 :=
  Packing.get_take n v i

@[simp, grind =] theorem entry_drop : (drop n v)⟦i⟧ = v⟦n + i⟧ := Packing.get_drop n v i

@[simp, grind =] theorem entry_shift : (shift n v)⟦i⟧ = if i < n then 0 else v⟦i - n⟧ :=
  Packing.get_shift n v i

@[simp, grind =] theorem entry_unit : (unit n : Vec K)⟦i⟧ = if i = n then 1 else 0 := by
  grind [unit]

@[simp] theorem entry_sumOf (l : List α) (f : α → Vec K) :
    (sumOf l f)⟦i⟧ = sumOf l fun a => (f a)⟦i⟧ := by induction l <;> simp [*]

/-- Proves an equation of vectors entry by entry. -/
macro "entrywise" : tactic => `(tactic| (apply Mpicpd.ext; intro _; grind))

@[simp] theorem zero_smul : (0 : K) • v = 0 := by entrywise
@[simp] theorem one_smul : (1 : K) • v = v := by entrywise
@[simp] theorem smul_zero : c • (0 : Vec K) = 0 := by entrywise
@[simp] theorem vector_add_zero : v + 0 = v := by entrywise
@[simp] theorem vector_zero_add : 0 + v = v := by entrywise
@[simp] theorem vector_sub_zero : v - 0 = v := by entrywise
@[simp] theorem sub_self : v - v = 0 := by entrywise
theorem smul_smul (d : K) : c • d • v = (c * d) • v := by entrywise
theorem sub_smul : u - c • v = u + (-c) • v := by entrywise

end

theorem eq_of_sub_eq_zero (h : u - v = 0) : u = v := by
  ext i
  have := congrArg (·⟦i⟧) h
  grind

/-- Only the first `n` entries may be nonzero. -/
def Within (n : Nat) (v : Vec K) : Prop := ∀ i, n ≤ i → v⟦i⟧ = 0

@[inline] instance : Decidable (Within n v) := decidable_of_iff _ (Packing.size_le v n)

theorem within_size (v : Vec K) : Within (Packing.size v) v := (Packing.size_le v _).1 (by omega)
theorem within_zero : Within n (0 : Vec K) := by simp [Within]
theorem within_take : Within n (take n v) := by grind [Within]
theorem within_ofFn {f : Nat → K} : Within n (ofFn n f) := by grind [Within]
theorem Within.smul (h : Within n v) (c : K) : Within n (c • v) := by grind [Within]
theorem Within.add (h : Within n u) (g : Within n v) : Within n (u + v) := by grind [Within]
theorem Within.take_eq (h : Within n v) : take n v = v := by ext; grind [Within]

theorem drop_eq_zero : drop n v = 0 ↔ Within n v :=
  ⟨fun h i le => by simpa [Nat.add_sub_cancel' le] using congrArg (·⟦i - n⟧) h,
   fun h => by ext; grind [Within]⟩

theorem entry_of_top_lt {i : Nat} (h : top v < i) : v⟦i⟧ = 0 := within_size v i (by grind [top])

theorem entry_top (h : v ≠ 0) : v⟦top v⟧ ≠ 0 := fun zero => h <| by
  have within : Within (top v) v := fun i _ => by grind [entry_of_top_lt]
  have := (Packing.size_le v _).2 within
  ext i
  exact (within_size v i (by grind [top])).trans (entry_zero i).symm

theorem top_eq {p : Nat} (h : v⟦p⟧ ≠ 0) (above : ∀ i, p < i → v⟦i⟧ = 0) : top v = p := by
  have := entry_top (v := v) (by grind)
  have := entry_of_top_lt (v := v) (i := p)
  grind

theorem normal_eq (v : Vec K) : normal v = v⟦top v⟧⁻¹ • v := Packing.normal_eq v

theorem eq_smul_normal (v : Vec K) : v = v⟦top v⟧ • normal v := by
  by_cases h : v = 0
  · simp [h]
  · have := entry_top h
    rw [normal_eq]
    entrywise

@[simp] theorem normal_zero : normal (0 : Vec K) = 0 := by simp [normal_eq]

@[simp] theorem normal_eq_zero : normal v = 0 ↔ v = 0 :=
  ⟨fun h => by rw [eq_smul_normal v, h, smul_zero], by simp +contextual⟩

theorem normal_smul (h : c ≠ 0) (v : Vec K) : normal (c • v) = normal v := by
  by_cases zero : v = 0
  · simp [zero]
  have nonzero := entry_top zero
  have : top (c • v) = top v := top_eq (by simp [*]) (by simp +contextual [entry_of_top_lt])
  rw [normal_eq, normal_eq, this]
  entrywise

theorem exists_normal_eq (v : Vec K) : ∃ c : K, c ≠ 0 ∧ normal v = c • v := by
  by_cases zero : v = 0
  · exact ⟨1, by simp [zero]⟩
  · exact ⟨_, by simpa using entry_top zero, normal_eq v⟩

@[simp] theorem normal_normal : normal (normal v) = normal v := by
  obtain ⟨c, nonzero, h⟩ := exists_normal_eq v
  rw [h, normal_smul nonzero, h]

theorem entry_top_normal (h : v ≠ 0) : (normal v)⟦top v⟧ = 1 := by
  have := entry_top h
  grind [normal_eq]

theorem Within.normal (h : Within n v) : Within n (normal v) := normal_eq v ▸ h.smul _

/-- The end of a normal vector is normal. -/
theorem normal_drop_normal : normal (drop n (normal v)) = drop n (normal v) := by
  by_cases low : Within n v
  · simp [drop_eq_zero.2 low.normal]
  have nonzero : v ≠ 0 := fun h => low (h ▸ within_zero)
  have le : n ≤ top v := Nat.le_of_not_lt fun _ => low fun i _ => entry_of_top_lt (by omega)
  have one : (drop n (normal v))⟦top v - n⟧ = 1 := by
    rw [entry_drop, Nat.add_sub_cancel' le, entry_top_normal nonzero]
  have : top (drop n (normal v)) = top v - n := top_eq (by simp [one]) fun i _ => by
    simp [normal_eq, entry_of_top_lt (show top v < n + i by omega)]
  rw [normal_eq (drop _ _), this, one]
  entrywise

theorem dot_eq (h : Within n u) (v : Vec K) :
    dot u v = sumOf (List.range n) fun i => u⟦i⟧ * v⟦i⟧ :=
  (Packing.dot_eq u v).trans <| .symm <| sumOf_range_of_le ((Packing.size_le u n).2 h)
      fun i le => by
    simp [within_size u i le]

theorem dot_comm (u v : Vec K) : dot u v = dot v u := by
  have := within_size u
  have := within_size v
  rw [dot_eq (n := Packing.size u + Packing.size v) (by grind [Within]),
    dot_eq (u := v) (n := Packing.size u + Packing.size v) (by grind [Within])]
  exact sumOf_congr (by grind)

@[simp] theorem dot_unit (u : Vec K) (i : Nat) : dot u (unit i) = u⟦i⟧ := by
  rw [dot_eq (within_size u), sumOf_range_single _ i _ (by grind)]
  have := within_size u i
  grind

theorem dot_add_smul (a u : Vec K) (c : K) (v : Vec K) :
    dot a (u + c • v) = dot a u + c * dot a v := by
  simp only [dot_eq (within_size a), ← sumOf_add_mul]
  exact sumOf_congr (by grind)

@[simp, grind =] theorem dot_zero (a : Vec K) : dot a 0 = 0 := by
  rw [dot_eq (within_size a), sumOf_zero (by simp)]

@[simp, grind =] theorem dot_add (a u v : Vec K) : dot a (u + v) = dot a u + dot a v := by
  simpa using dot_add_smul a u 1 v

@[simp, grind =] theorem dot_smul (a : Vec K) (c : K) (v : Vec K) :
    dot a (c • v) = c * dot a v := by
  simpa using dot_add_smul a 0 c v

@[simp, grind =] theorem dot_sub (a u v : Vec K) : dot a (u - v) = dot a u - dot a v := by
  show dot a (u + (-1 : K) • v) = _
  grind

@[simp, grind =] theorem zero_dot (v : Vec K) : dot 0 v = 0 := by rw [dot_comm, dot_zero]

@[simp, grind =] theorem add_dot (a b v : Vec K) : dot (a + b) v = dot a v + dot b v := by
  simp [dot_comm _ v]

@[simp, grind =] theorem smul_dot (c : K) (a v : Vec K) : dot (c • a) v = c * dot a v := by
  simp [dot_comm _ v]

@[simp] theorem unit_dot (i : Nat) (v : Vec K) : dot (unit i) v = v⟦i⟧ := by rw [dot_comm, dot_unit]

@[simp] theorem dot_sumOf (a : Vec K) (l : List α) (f : α → Vec K) :
    dot a (sumOf l f) = sumOf l fun t => dot a (f t) := by induction l <;> simp [*]

theorem normal_dot_eq_zero {a : Vec K} : dot (normal a) v = 0 ↔ dot a v = 0 := by
  obtain ⟨c, nonzero, h⟩ := exists_normal_eq a
  simp [h, nonzero]

end Mpicpd
