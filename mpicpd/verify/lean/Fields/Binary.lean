import Algebra.Vectors
import Fields.Bits

/-! The field with two elements. A vector is the bits of a number. -/

namespace Mpicpd

structure F2 where
  isOne : Bool
  deriving DecidableEq

instance {p : F2 → Prop} [DecidablePred p] : Decidable (∀ c, p c) :=
  decidable_of_iff (∀ b, p ⟨b⟩) ⟨fun h c => h c.isOne, fun h _ => h _⟩

@[inline] instance : Scalars F2 where
  zero := ⟨false⟩
  one := ⟨true⟩
  add a b := ⟨a.isOne ^^ b.isOne⟩
  mul a b := ⟨a.isOne && b.isOne⟩
  neg a := a
  inv a := a
  decEq := inferInstance
  order := 2
  element n := ⟨n = 1⟩
  number c := c.isOne.toNat
  add_assoc := by decide
  add_comm := by decide
  add_zero := by decide
  neg_add := by decide
  mul_assoc := by decide
  mul_comm := by decide
  mul_one := by decide
  mul_add := by decide
  mul_inv := by decide
  inv_zero := by decide
  zero_ne_one := by decide
  number_lt := by decide
  element_number := by decide
  number_element := by decide

namespace F2

@[simp] theorem mk_eq_zero (b : Bool) : F2.mk b = 0 ↔ b = false := by revert b; decide

theorem mk_xor (a b : Bool) : F2.mk (a ^^ b) = ⟨a⟩ + ⟨b⟩ := rfl

def parities : Array F2 := Bits.totals F2

@[inline] def scale (c : F2) (x : Nat) : Nat := if c.isOne then x else 0

end F2

open F2 in
@[inline] instance : Packing F2 where
  Vec := Nat
  decEq := inferInstance
  get x i := ⟨Bits.get x i⟩
  zero := 0
  add x y := x ^^^ y
  smul := scale
  ofFn n f := Bits.ofFn (f · |>.isOne) n
  take := Bits.take
  drop n x := x >>> n
  shift := Bits.shift
  size := Bits.size
  normal x := x
  dot x y := Bits.totalBy F2 parities (x &&& y)
  hash := Bits.hash
  place x := x - 1
  ext h := Nat.eq_of_testBit_eq fun i => congrArg isOne (h i)
  get_zero := by simp
  get_add := by simp [mk_xor]
  get_smul c x i := by obtain ⟨_ | _⟩ := c <;> simp [scale] <;> rfl
  get_ofFn n f i := by split <;> simp [*]
  get_take n x i := by split <;> simp [*]
  get_drop := by simp
  get_shift n x i := by split <;> simp <;> omega
  size_le := by simp [Bits.size_le]
  normal_eq x := by
    show x = if x.testBit (Bits.size x - 1) then x else 0
    split
    · rfl
    have low := (Bits.size_le x _).1 (Nat.le_refl _)
    have := (Bits.size_le x (Bits.size x - 1)).2 (by grind)
    exact Nat.eq_of_testBit_eq fun i => by simpa using low i (by omega)
  dot_eq x y := by
    have low := (Bits.size_le x _).1 (Nat.le_refl _)
    rw [parities, Bits.totalBy_totals F2 (n := Bits.size x) (by simp +contextual [low])]
    exact sumOf_congr fun i _ => by
      simp only [Nat.testBit_and, Bits.get_eq]
      cases x.testBit i <;> cases y.testBit i <;> rfl

end Mpicpd
