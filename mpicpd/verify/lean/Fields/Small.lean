import Fields.Planes

/-! The fields with three and four elements. -/

namespace Mpicpd

inductive F3 where
  | zero | one | two
  deriving DecidableEq

namespace F3

instance {p : F3 → Prop} [DecidablePred p] : Decidable (∀ c, p c) :=
  decidable_of_iff
    (p zero ∧ p one ∧ p two) ⟨fun h c => by cases c <;> simp [h], by simp +contextual⟩

@[inline] def next : F3 → F3 | zero => one | one => two | two => zero
@[inline] def negate : F3 → F3 | zero => zero | one => two | two => one

@[inline] instance : Scalars F3 where
  zero := zero
  one := one
  add a | zero => a | one => a.next | two => a.next.next
  mul a | zero => zero | one => a | two => a.negate
  neg := negate
  inv a := a
  decEq := inferInstance
  order := 3
  element n := if n = 0 then zero else if n = 1 then one else two
  number | zero => 0 | one => 1 | two => 2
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

def totals : Array F3 := Bits.totals F3

@[inline] instance : TwoBits F3 where
  low c := c = one
  high c := c = two
  ofBits low high := if low then one else if high then two else zero
  add u v :=
    let differ := (u.low ||| v.high) ^^^ (u.high ||| v.low)
    ⟨(u.high ||| v.high) ^^^ differ, (u.low ||| v.low) ^^^ differ⟩
  smul c v := match c with | zero => ⟨0, 0⟩ | one => v | two => ⟨v.high, v.low⟩
  totals := totals
  totals_eq := rfl
  ofBits_eq := by decide
  digits := by decide
  zero := by decide
  add_bits {_ _ _ a b} h₁ h₂ h₃ h₄ := by
    simp only [Nat.testBit_xor, Nat.testBit_or, h₁, h₂, h₃, h₄]
    cases a <;> cases b <;> decide
  smul_bits {_ _ a} c h₁ h₂ := by
    cases c <;> simp only [Nat.zero_testBit, h₁, h₂] <;> cases a <;> decide

end F3

/-- Here t² = t + 1, which is `u`. -/
inductive F4 where
  | zero | one | t | u
  deriving DecidableEq

namespace F4

instance {p : F4 → Prop} [DecidablePred p] : Decidable (∀ c, p c) :=
  decidable_of_iff (p zero ∧ p one ∧ p t ∧ p u)
    ⟨fun h c => by cases c <;> simp [h], by simp +contextual⟩

@[inline] def low : F4 → Bool | one | u => true | _ => false
@[inline] def high : F4 → Bool | t | u => true | _ => false
@[inline] def ofBits (low high : Bool) : F4 :=
  if high then (if low then u else t) else if low then one else zero
@[inline] def timesT : F4 → F4 | zero => zero | one => t | t => u | u => one

@[inline] instance : Scalars F4 where
  zero := zero
  one := one
  add a b := ofBits (a.low ^^ b.low) (a.high ^^ b.high)
  mul a | zero => zero | one => a | t => a.timesT | u => a.timesT.timesT
  neg a := a
  inv | t => u | u => t | a => a
  decEq := inferInstance
  order := 4
  element n := ofBits (n % 2 = 1) (2 ≤ n)
  number | zero => 0 | one => 1 | t => 2 | u => 3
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

def totals : Array F4 := Bits.totals F4

@[inline] instance : TwoBits F4 where
  low := low
  high := high
  ofBits := ofBits
  add x y := ⟨x.low ^^^ y.low, x.high ^^^ y.high⟩
  smul c v := match c with
    | zero => ⟨0, 0⟩ | one => v | t => ⟨v.high, v.low ^^^ v.high⟩ | u => ⟨v.low ^^^ v.high, v.low⟩
  totals := totals
  totals_eq := rfl
  ofBits_eq := by decide
  digits := by decide
  zero := by decide
  add_bits {_ _ _ a b} h₁ h₂ h₃ h₄ := by
    simp only [Nat.testBit_xor, h₁, h₂, h₃, h₄]
    cases a <;> cases b <;> decide
  smul_bits {_ _ a} c h₁ h₂ := by
    cases c <;> simp only [Nat.zero_testBit, Nat.testBit_xor, h₁, h₂] <;> cases a <;> decide

end F4

end Mpicpd
