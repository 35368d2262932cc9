import Algebra.Vectors

/-! A hash table that finds, for each key, one point whose word ends in it. -/

namespace Mpicpd.Points

variable {K : Type} [Scalars K] [Packing K] {n : Nat} {words : Array (Vec K)}

/-- The slot that holds a point with this key, or the free one where that belongs. A slot is free if
it holds no point's number. -/
@[specialize] def probe (n : Nat) (words : @& Array (Vec K)) (slots : @& Array Nat) (key : Vec K) :
    (fuel slot : Nat) → Nat
  | 0, _ => slots.size
  | fuel + 1, slot =>
    let p := slots.getOr slot words.size
    if h : p < words.size then
      if drop n words[p] = key then slot else
        probe n words slots key fuel ((slot + 1) &&& (slots.size - 1))
    else slot

@[inline] def slotOf (n : Nat) (words : Array (Vec K)) (slots : Array Nat) (key : Vec K) : Nat :=
  probe n words slots key slots.size (hash key &&& (slots.size - 1).toUInt64).toNat

/-- The head of the class with this key. It is no point's number if there is none. -/
@[inline] def find (n : Nat) (words : Array (Vec K)) (slots : Array Nat) (key : Vec K) : Nat :=
  slots.getOr (slotOf n words slots key) words.size

variable {slots : Array Nat} {key : Vec K} {p free : Nat}

theorem probe_succ (fuel slot : Nat) : probe n words slots key (fuel + 1) slot =
    if slots.getOr slot words.size < words.size ∧
      drop n (words.getOr (slots.getOr slot words.size) 0) ≠ key
    then probe n words slots key fuel ((slot + 1) &&& (slots.size - 1)) else slot := by
  rw [probe]
  generalize slots.getOr slot words.size = p
  by_cases h : p < words.size <;> simp [h]

theorem key_find : find n words slots key < words.size →
    drop n (words.getOr (find n words slots key) 0) = key := by
  unfold find slotOf
  generalize (_ : UInt64).toNat = slot
  generalize slots.size = fuel
  induction fuel generalizing slot with
  | zero => simp [probe]
  | succ fuel ih =>
    rw [probe_succ]
    split
    · exact ih _
    · rename_i stops
      exact fun lt => Classical.not_not.1 fun differs => stops ⟨lt, differs⟩

/-- Filling a free slot changes no search, unless that ended there with another key. -/
theorem slotOf_fill (empty : ¬ slots.getOr free words.size < words.size) :
    slotOf n words slots key ≠ free ∨ drop n (words.getOr p 0) = key →
    slotOf n words (slots.setIfInBounds free p) key = slotOf n words slots key := by
  simp only [slotOf, Array.size_setIfInBounds]
  generalize (_ : UInt64).toNat = slot
  generalize slots.size = fuel
  induction fuel generalizing slot with
  | zero => simp [probe]
  | succ fuel ih =>
    rw [probe_succ, probe_succ, Array.size_setIfInBounds, getOr_set]
    by_cases here : free = slot ∧ free < slots.size
    · rw [if_pos here, ← here.1, if_neg (empty ·.1)]
      exact fun own => if_neg (·.2 (own.resolve_left (· rfl)))
    · rw [if_neg here]
      split
      · exact ih _
      · simp

theorem find_fill (empty : ¬ slots.getOr free words.size < words.size)
    (found : find n words slots key < words.size) :
    find n words (slots.setIfInBounds free p) key = find n words slots key := by
  have other : slotOf n words slots key ≠ free := fun same => empty (same ▸ found)
  rw [find, slotOf_fill empty (.inl other), getOr_set, if_neg (other ·.1.symm), find]

theorem find_new (inside : slotOf n words slots key < slots.size)
    (empty : ¬ find n words slots key < words.size) (own : drop n (words.getOr p 0) = key) :
    find n words (slots.setIfInBounds (slotOf n words slots key) p) key = p := by
  rw [find, slotOf_fill empty (.inr own), getOr_set, if_pos ⟨rfl, inside⟩]

end Mpicpd.Points
