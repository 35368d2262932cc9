import Fields.Tables

/-! Vectors over a field that is given by tables, as arrays that do not end in a zero. -/

namespace Mpicpd.Trimmed

variable {K : Type} [Scalars K]

abbrev Packed (K : Type) [Scalars K] := {v : Array K // 0 < v.size → v.getOr (v.size - 1) 0 ≠ 0}

@[inline] def get (v : Packed K) (i : Nat) : K := v.1.getOr i 0

@[specialize] def ofFn (f : Nat → K) : Nat → Packed K
  | 0 => ⟨#[], by simp⟩
  | n + 1 => if h : f n = 0 then ofFn f n else ⟨Array.ofFn (n := n + 1) (f ·.val), by simpa⟩

theorem get_ofFn (n : Nat) (f : Nat → K) (i : Nat) :
    get (ofFn f n) i = if i < n then f i else 0 := by
  induction n with
  | zero => simp [get, ofFn]
  | succ n ih =>
    rw [ofFn]
    split
    · grind
    · by_cases i < n + 1 <;> simp [get, *]

theorem size_le (v : Packed K) (n : Nat) : v.1.size ≤ n ↔ ∀ i, n ≤ i → get v i = 0 :=
  ⟨by grind [get], fun h => by have := h (v.1.size - 1); have := v.2; unfold get at *; grind⟩

theorem get_beyond (v : Packed K) (i : Nat) (le : v.1.size ≤ i) : get v i = 0 := by grind [get]

@[inline] def scale (c : K) (v : Packed K) : Packed K :=
  if c = 1 then v else ofFn (c * get v ·) (if c = 0 then 0 else v.1.size)

@[inline, instance_reducible] def packing (K : Type) [Scalars K] : Packing K where
  Vec := Packed K
  decEq := inferInstance
  get := get
  zero := ofFn (fun _ => 0) 0
  add u v := if v.1.size = 0 then u else ofFn (fun i => get u i + get v i) (max u.1.size v.1.size)
  smul := scale
  ofFn n f := ofFn f n
  take n v := ofFn (get v) (min n v.1.size)
  drop n v := ofFn (get v <| n + ·) (v.1.size - n)
  shift n v := ofFn (fun i => if i < n then 0 else get v (i - n)) (n + v.1.size)
  size v := v.1.size
  normal v := scale (get v (v.1.size - 1))⁻¹ v
  dot u v := foldBelow (fun i sum => get u i * get v i + sum) u.1.size 0
  hash v := v.1.foldl (fun hash c => mixHash hash (Scalars.number c).toUInt64) 7
  place v := placeOfEntries v.1.size (get v)
  ext {u v} h := by
    have := (size_le u v.1.size).2 fun i le => (h i).trans (get_beyond v i le)
    have := (size_le v u.1.size).2 fun i le => (h i).symm.trans (get_beyond u i le)
    exact Subtype.ext <| Array.ext (by omega) fun i hu hv => by simpa [get, hu, hv] using h i
  get_zero := by simp [get_ofFn]
  get_add u v i := by grind [get_ofFn, get_beyond u i, get_beyond v i]
  get_smul c v i := by grind [scale, get_ofFn, get_beyond v i]
  get_ofFn := get_ofFn
  get_take n v i := by grind [get_ofFn, get_beyond v i]
  get_drop n v i := by grind [get_ofFn, get_beyond v (n + i)]
  get_shift n v i := by
    have := get_beyond v (i - n)
    rw [get_ofFn]
    split
    · rfl
    · rw [if_neg (by omega), this (by omega)]
  size_le := size_le
  normal_eq _ := rfl
  dot_eq u v := by
    rw [foldBelow_eq]
    induction List.range u.1.size <;> simp [*]

@[inline] instance (F) : Packing (Element F) := packing _

end Mpicpd.Trimmed
