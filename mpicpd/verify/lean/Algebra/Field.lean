import Statement

/-! Finite fields, in the form that the tactic `grind` can compute in. -/

namespace Mpicpd

variable {K : Type} [Field K]

namespace Field

theorem zero_add (a : K) : 0 + a = a := by rw [add_comm, add_zero]

theorem eq_neg_of_add {a b : K} (h : a + b = 0) : a = -b := by
  rw [← add_zero a, ← neg_add b, add_comm (-b), ← add_assoc, h, zero_add]

theorem neg_neg (a : K) : - -a = a := (eq_neg_of_add (by rw [add_comm, neg_add])).symm

theorem neg_zero : -(0 : K) = 0 := (eq_neg_of_add (add_zero 0)).symm

theorem mul_zero (a : K) : a * 0 = 0 := by
  have h : -(a * 0) + (a * 0 + a * 0) = 0 := by rw [← mul_add, add_zero, neg_add]
  rwa [← add_assoc, neg_add, zero_add] at h

theorem neg_mul (a b : K) : -a * b = -(a * b) :=
  eq_neg_of_add (by rw [mul_comm, mul_comm a, ← mul_add, neg_add, mul_zero])

theorem inv_inv (a : K) : a⁻¹⁻¹ = a := by
  by_cases h : a = 0
  · rw [h, inv_zero, inv_zero]
  · have : a⁻¹ ≠ 0 := fun zero => zero_ne_one (by rw [← mul_inv a h, zero, mul_zero])
    rw [← mul_one a⁻¹⁻¹, ← mul_inv a h, mul_comm, mul_assoc, mul_inv _ this, mul_one]

def ofNat : Nat → K
  | 0 => 0
  | n + 1 => ofNat n + 1

def ofInt : Int → K
  | .ofNat n => ofNat n
  | .negSucc n => -ofNat (n + 1)

theorem ofInt_neg : ∀ i : Int, (ofInt (-i) : K) = -ofInt i
  | 0 => neg_zero.symm
  | .ofNat (_ + 1) => rfl
  | .negSucc _ => (neg_neg _).symm

def power (a : K) : Nat → K
  | 0 => 1
  | n + 1 => power a n * a

def wholePower (a : K) : Int → K
  | .ofNat n => power a n
  | .negSucc n => (power a (n + 1))⁻¹

@[reducible] def numeral : (n : Nat) → OfNat K n
  | 0 | 1 => inferInstance
  | n + 2 => ⟨ofNat (n + 2)⟩

theorem numeral_eq : ∀ n, (numeral n).ofNat = (ofNat n : K)
  | 0 | _ + 2 => rfl
  | 1 => (zero_add 1).symm

@[inline] instance (priority := 100) : Sub K := ⟨fun a b => a + -b⟩

instance (priority := 100) : Lean.Grind.Field K where
  natCast := ⟨ofNat⟩
  intCast := ⟨ofInt⟩
  ofNat := numeral
  nsmul := ⟨fun n a => ofNat n * a⟩
  zsmul := ⟨fun i a => ofInt i * a⟩
  npow := ⟨power⟩
  zpow := ⟨wholePower⟩
  div a b := a * b⁻¹
  add_zero := add_zero
  add_comm := add_comm
  add_assoc := add_assoc
  mul_assoc := mul_assoc
  mul_comm := mul_comm
  mul_one := mul_one
  left_distrib := mul_add
  right_distrib a b c := by rw [mul_comm, mul_add, mul_comm c, mul_comm c]
  mul_zero := mul_zero
  zero_mul a := (mul_comm 0 a).trans (mul_zero a)
  pow_zero _ := rfl
  pow_succ _ _ := rfl
  ofNat_succ n := by rw [numeral_eq, numeral_eq n]; rfl
  ofNat_eq_natCast := numeral_eq
  neg_add_cancel := neg_add
  sub_eq_add_neg _ _ := rfl
  neg_zsmul i a := (congrArg (· * a) (ofInt_neg i)).trans (neg_mul _ a)
  intCast_ofNat n := (numeral_eq n).symm
  intCast_neg := ofInt_neg
  div_eq_mul_inv _ _ := rfl
  zero_ne_one := zero_ne_one
  inv_zero := inv_zero
  mul_inv_cancel := mul_inv _
  zpow_zero _ := rfl
  zpow_succ _ _ := rfl
  zpow_neg a
    | 0 => ((mul_comm _ _).trans (mul_inv 1 zero_ne_one.symm)).symm.trans (mul_one _)
    | .ofNat (_ + 1) => rfl
    | .negSucc _ => (inv_inv _).symm

end Field

/-- A finite field whose elements have numbers. -/
class Scalars (K : Type) extends Field K where
  decEq : DecidableEq K
  order : Nat
  element : Nat → K
  number : K → Nat
  number_lt : ∀ c, number c < order
  element_number : ∀ c, element (number c) = c
  number_element : ∀ n < order, number (element n) = n

attribute [implicit_reducible, instance] Scalars.decEq
export Scalars (order element)

/-- All the elements, by their numbers. -/
@[specialize] def elements (K : Type) [Scalars K] : List K := (List.range (order K)).map element

theorem mem_elements {K : Type} [Scalars K] (c : K) : c ∈ elements K :=
  List.mem_map.2 ⟨_, List.mem_range.2 (Scalars.number_lt c), Scalars.element_number c⟩

@[simp] theorem length_elements {K : Type} [Scalars K] : (elements K).length = order K := by
  simp [elements]

theorem elements_nodup {K : Type} [Scalars K] : (elements K).Nodup := by
  rw [elements, List.Nodup, List.pairwise_map]
  refine List.nodup_range.imp_of_mem fun ha hb => ?_
  grind [Scalars.number_element]

@[simp] theorem add_zero (a : K) : a + 0 = a := by grind
@[simp] theorem zero_add (a : K) : 0 + a = a := by grind
@[simp] theorem sub_zero (a : K) : a - 0 = a := by grind
@[simp] theorem mul_zero (a : K) : a * 0 = 0 := by grind
@[simp] theorem zero_mul (a : K) : 0 * a = 0 := by grind
@[simp] theorem mul_one (a : K) : a * 1 = a := by grind
@[simp] theorem one_mul (a : K) : 1 * a = a := by grind
@[simp] theorem one_ne_zero : (1 : K) ≠ 0 := by grind
@[simp] theorem mul_eq_zero {a b : K} : a * b = 0 ↔ a = 0 ∨ b = 0 := by grind
@[simp] theorem inv_eq_zero {a : K} : a⁻¹ = 0 ↔ a = 0 := Lean.Grind.Field.inv_eq_zero_iff

end Mpicpd
