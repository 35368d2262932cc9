import Tensors.Axes
import Text.Line

/-! The rule `substitution`, on a tensor of which only the zeros and some nonzeros are known. -/

namespace Mpicpd.Substitution

variable {K : Type} [Scalars K] [Packing K] {bound : Nat}

/-- Whether each entry is nonzero, where that is known. -/
abbrev Pattern := Nat → Nat → Nat → Option Bool

variable {pattern : Pattern}

/-- Every tensor with this pattern needs so many terms. -/
def Needs (K : Type) [Scalars K] [Packing K] (pattern : Pattern) (bound : Nat) : Prop :=
  ∀ ts : List (Term K),
      (∀ i j k nonzero, pattern i j k = some nonzero → (entryOf ts i j k ≠ 0 ↔ nonzero)) →
    bound ≤ ts.length

theorem Needs.rotate (h : Needs K pattern bound) :
    Needs K (fun i j k => pattern j k i) bound := fun ts fits => by
  simpa using h (ts.map fun t => ⟨t.x, t.y, t.a⟩) fun j k i nonzero known => by
    rw [← fits i j k nonzero known, entryOf, entryOf, sumOf_map,
      sumOf_congr (g := fun t => t.a⟦i⟧ * t.x⟦j⟧ * t.y⟦k⟧) (by grind)]

/-- What is known of an entry after a slice is subbed out, from itself and from the entry in line
with it there. -/
@[inline] def after (inSlice : Bool) (own inLine : Option Bool) : Option Bool :=
  if inSlice then some false else if inLine = some false then own else none

theorem Needs.step {index j₀ k₀ : Nat} (certain : pattern index j₀ k₀ = some true)
    (h : Needs K (fun i j k => after (i = index) (pattern i j k) (pattern index j k)) bound) :
    Needs K pattern (bound + 1) := fun ts fits => by
  obtain ⟨t, mem, nonzero⟩ : ∃ t ∈ ts, t.a⟦index⟧ ≠ 0 := Classical.byContradiction fun _ =>
    (fits _ _ _ _ certain).2 rfl (sumOf_zero (by grind))
  let moved (u : Term K) : Term K := { u with a := u.a - (u.a⟦index⟧ * t.a⟦index⟧⁻¹) • t.a }
  have entries i j k : entryOf ((ts.erase t).map moved) i j k =
      entryOf ts i j k + (-t.a⟦i⟧ * t.a⟦index⟧⁻¹) * entryOf ts index j k := by
    rw [entryOf, entryOf, entryOf, ← sumOf_add_mul, sumOf_perm (List.perm_cons_erase mem),
      sumOf_cons, sumOf_map]
    refine .trans (sumOf_congr fun u _ => ?_)
      (.trans (zero_add _).symm (congrArg (· + _) (by grind)))
    simp only [moved, entry_sub, entry_smul]
    grind
  have := h ((ts.erase t).map moved) fun i j k value known => by
    have := fits i j k value
    have := fits index j k false
    rw [entries]
    clear entries fits h
    grind [after]
  rw [List.length_map, List.length_erase_of_mem mem] at this
  have := List.length_pos_of_mem mem
  omega

abbrev Table := Array (Array (Array (Option Bool)))

@[inline] def Table.at (table : Table) : Pattern := fun i j k =>
  ((table.getOr i #[]).getOr j #[]).getOr k none

@[inline] def tabulate (n₀ n₁ n₂ : Nat) (pattern : Pattern) : Table :=
  .ofFn (n := n₀) fun i => .ofFn (n := n₁) fun j => .ofFn (n := n₂) fun k => pattern i j k

theorem Needs.of_tabulate {n₀ n₁ n₂ : Nat} (h : Needs K (tabulate n₀ n₁ n₂ pattern).at bound) :
    Needs K pattern bound :=
  fun ts fits => h ts fun i j k value known => fits i j k value <| by
    by_cases hi : i < n₀ <;> by_cases hj : j < n₁ <;> by_cases hk : k < n₂ <;>
      simp [tabulate, Table.at, hi, hj, hk] at known
    exact known

def subOut (K : Type) [Scalars K] [Packing K] (n₀ n₁ n₂ : Nat) (table : Table) :
    List Word → Check {bound // Needs K table.at bound}
  | [] => pure ⟨0, fun _ _ => Nat.zero_le _⟩
  | [_] => wrongWords
  | axis :: index :: rest => do
    let axis ← axis.number 0 2
    let index ← index.number 0 ((if axis = 0 then n₀ else if axis = 1 then n₁ else n₂) - 1)
    let slice j k := if axis = 0 then table.at index j k
      else if axis = 1 then table.at k index j else table.at j k index
    let longest := max n₀ (max n₁ n₂)
    let ⟨certain⟩ ← require
        (¬ allBelow longest fun j => allBelow longest fun k => slice j k ≠ some true)
      "a slice may have become zero"
    let next : Pattern := fun i j k =>
      if axis = 0 then after (i = index) (table.at i j k) (table.at index j k)
      else if axis = 1 then after (j = index) (table.at i j k) (table.at i index k)
      else after (k = index) (table.at i j k) (table.at i j index)
    let ⟨bound, h⟩ ← subOut K n₀ n₁ n₂ (tabulate n₀ n₁ n₂ next) rest
    return ⟨bound + 1, by
      obtain ⟨j, k, certain⟩ : ∃ j k, slice j k = some true := by simp at certain; grind
      replace h := h.of_tabulate
      by_cases first : axis = 0
      · simp only [slice, next, if_pos first] at certain h
        exact .step certain h
      by_cases second : axis = 1
      · simp only [slice, next, if_neg first, if_pos second] at certain h
        exact (Needs.step (pattern := fun j k i => table.at i j k) certain h.rotate.rotate).rotate
      · simp only [slice, next, if_neg first, if_neg second] at certain h
        exact (Needs.step (pattern := fun k i j => table.at i j k) certain h.rotate).rotate.rotate⟩

def check (T : Slices K) (words : List Word) : Check {bound // T.Needs bound} := do
  let pattern : Pattern := fun i j k => some (T.entry i j k ≠ 0)
  let ⟨bound, h⟩ ← subOut K T.n T.rows T.cols (tabulate T.n T.rows T.cols pattern) words
  return ⟨bound, fun ts cpd => h.of_tabulate ts (by simp [pattern, cpd.entry])⟩

end Mpicpd.Substitution
