import Algebra.Vectors
import Fields.Bits

/-! Vectors over a field of at most four elements, as two strings of bits. -/

namespace Mpicpd

/-- An entry has one bit in each plane. -/
structure Planes where
  (low high : Nat)
  deriving DecidableEq

/-- How the elements are written as two bits, and how whole planes are added and scaled. -/
class TwoBits (K : Type) [Scalars K] where
  (low high : K → Bool)
  ofBits : Bool → Bool → K
  add : Planes → Planes → Planes
  smul : K → Planes → Planes
  totals : Array K
  totals_eq : totals = Bits.totals K
  ofBits_eq : ∀ c, ofBits (low c) (high c) = c
  digits : ∀ c, c = (if low c then 1 else 0) + ofBits false true * if high c then 1 else 0
  zero : low 0 = false ∧ high 0 = false
  add_bits : ∀ {u v : Planes} {i a b}, u.low.testBit i = low a → u.high.testBit i = high a →
    v.low.testBit i = low b → v.high.testBit i = high b →
    (add u v).low.testBit i = low (a + b) ∧ (add u v).high.testBit i = high (a + b)
  smul_bits : ∀ {v : Planes} {i a} c, v.low.testBit i = low a → v.high.testBit i = high a →
    (smul c v).low.testBit i = low (c * a) ∧ (smul c v).high.testBit i = high (c * a)

/-- The place of a normal vector with these entries, in the order in which `linesOf` lists them. -/
@[inline] def placeOfEntries {K : Type} [Scalars K] (size : Nat) (get : Nat → K) : Nat :=
  foldBelow (fun i place => place * order K + 1 + Scalars.number (get i)) (size - 1) 0

namespace TwoBits

variable {K : Type} [Scalars K] [TwoBits K] {v : Planes} {f : Nat → K}

def Shows (v : Planes) (f : Nat → K) : Prop :=
  ∀ i, v.low.testBit i = low (f i) ∧ v.high.testBit i = high (f i)

abbrev Packed (K : Type) [Scalars K] [TwoBits K] := {v : Planes // ∃ f : Nat → K, Shows v f}

@[inline] def get (v : Packed K) (i : Nat) : K := ofBits (Bits.get v.1.low i) (Bits.get v.1.high i)

@[inline] def pack (v : Planes) (h : Shows v f) : Packed K := ⟨v, f, h⟩

@[simp] theorem get_pack (h : Shows v f) (i : Nat) : get (pack v h) i = f i := by
  simp [get, pack, h i, ofBits_eq]

theorem shows (v : Packed K) : Shows v.1 (get v) := by
  obtain ⟨v, f, h⟩ := v
  exact fun i => get_pack h i ▸ h i

@[inline] def scale (c : K) (v : Packed K) : Packed K :=
  pack (f := (c * get v ·)) (smul c v.1) fun i => smul_bits c (shows v i).1 (shows v i).2

@[inline] def size (v : Packed K) : Nat := Bits.size (v.1.low ||| v.1.high)

/-- Puts the entries `f (n - 1)`, …, `f 0` below those of two planes. -/
@[specialize] def planesOf (f : Nat → K) : (n low high : Nat) → Planes
  | 0, l, h => ⟨l, h⟩
  | n + 1, l, h =>
    let c := f n
    planesOf f n (l + l + (low c).toNat) (h + h + (high c).toNat)

theorem planesOf_eq (n l h : Nat) :
    planesOf f n l h = ⟨Bits.ofFn (low <| f ·) n l, Bits.ofFn (high <| f ·) n h⟩ := by
  induction n generalizing l h <;> simp [planesOf, Bits.ofFn, *]

@[specialize] def dot (u v : Packed K) : K :=
  let total (x y : Nat) := Bits.totalBy K totals (x &&& y)
  let t : K := ofBits false true
  total u.1.low v.1.low + t *
    (total u.1.low v.1.high + total u.1.high v.1.low + t * total u.1.high v.1.high)

theorem dot_eq (u v : Packed K) :
    dot u v = sumOf (List.range (size u)) fun i => get u i * get v i := by
  have beyond := (Bits.size_le (u.1.low ||| u.1.high) _).1 (Nat.le_refl (size u))
  simp only [Nat.testBit_or, Bool.or_eq_false_iff] at beyond
  simp only [dot, totals_eq]
  iterate 4 rw [Bits.totalBy_totals K (n := size u) (by simp +contextual [beyond])]
  simp only [Bits.total, Nat.testBit_and]
  induction List.range (size u) with
  | nil => simp
  | cons i _ ih =>
    simp only [sumOf_cons, ← ih, shows u i, shows v i]
    have := digits (get u i)
    have := digits (get v i)
    clear ih beyond
    grind

@[inline] instance : Packing K where
  Vec := Packed K
  decEq u v := decidable_of_iff (u.1.low = v.1.low ∧ u.1.high = v.1.high)
    (by obtain ⟨⟨_, _⟩, _⟩ := u; obtain ⟨⟨_, _⟩, _⟩ := v; simp)
  get := get
  zero := pack (f := fun _ => 0) ⟨0, 0⟩ (by simp [Shows, zero])
  add u v := pack (f := fun i => get u i + get v i) (add K u.1 v.1) fun i =>
    add_bits (shows u i).1 (shows u i).2 (shows v i).1 (shows v i).2
  smul := scale
  ofFn n f := pack (f := fun i => if i < n then f i else 0)
    (planesOf f n 0 0) fun i => by by_cases h : i < n <;> simp [planesOf_eq, h, zero]
  take n v := pack (f := fun i => if i < n then get v i else 0)
    ⟨Bits.take n v.1.low, Bits.take n v.1.high⟩ fun i => by
      by_cases h : i < n <;> simp [h, zero, shows v i]
  drop n v := pack (f := fun i => get v (n + i)) ⟨v.1.low >>> n, v.1.high >>> n⟩ fun i => by
    simp [shows v (n + i)]
  shift n v := pack (f := fun i => if i < n then 0 else get v (i - n))
    ⟨Bits.shift n v.1.low, Bits.shift n v.1.high⟩ fun i => by
      by_cases h : i < n <;> simp [h, zero, shows v (i - n), ← Nat.not_lt]
  size := size
  normal v := scale (get v (size v - 1))⁻¹ v
  dot := dot
  hash v := Bits.hash v.1.low + 3 * Bits.hash v.1.high
  place v := placeOfEntries (size v) (get v)
  ext {u v} h := by
    have low : u.1.low = v.1.low := Nat.eq_of_testBit_eq fun i => by simp [shows u i, shows v i, h]
    have high : u.1.high = v.1.high := Nat.eq_of_testBit_eq fun i => by
      simp [shows u i, shows v i, h]
    obtain ⟨⟨_, _⟩, _⟩ := u
    obtain ⟨⟨_, _⟩, _⟩ := v
    simp_all
  get_zero := get_pack _
  get_add _ _ := get_pack _
  get_smul _ _ := get_pack _
  get_ofFn _ _ := get_pack _
  get_take _ _ := get_pack _
  get_drop _ _ := get_pack _
  get_shift _ _ := get_pack _
  size_le v n := by
    refine (Bits.size_le _ n).trans (forall_congr' fun i => imp_congr_right fun _ => ?_)
    have := ofBits_eq (get v i)
    have := ofBits_eq (0 : K)
    have := zero (K := K)
    simp only [Nat.testBit_or, shows v i, Bool.or_eq_false_iff]
    grind
  normal_eq _ := rfl
  dot_eq := dot_eq

end TwoBits

end Mpicpd
