import Fields.Planes
import Text.Refusal

/-! Any other field, by tables of its sums and products. Nothing is proved about how the tables are
made, since the checker tests the axioms on all of their elements. -/

namespace Mpicpd

/-- The operations on the numbers below `q`. -/
structure Tables where
  q : Nat
  (sums products negatives inverses : ByteArray)

namespace Tables

@[inline] def add (F : Tables) (a b : Nat) : Nat := F.sums[a * 256 + b]!.toNat
@[inline] def mul (F : Tables) (a b : Nat) : Nat := F.products[a * 256 + b]!.toNat
@[inline] def neg (F : Tables) (a : Nat) : Nat := F.negatives[a]!.toNat
@[inline] def inv (F : Tables) (a : Nat) : Nat := F.inverses[a]!.toNat

abbrev IsField (F : Tables) : Prop :=
  (1 < F.q ∧ F.inv 0 = 0) ∧ allBelow F.q fun a =>
    (F.neg a < F.q ∧ F.inv a < F.q ∧ F.add a 0 = a ∧ F.add (F.neg a) a = 0 ∧ F.mul a 1 = a ∧
      (a ≠ 0 → F.mul a (F.inv a) = 1)) ∧ allBelow F.q fun b =>
    (F.add a b < F.q ∧ F.mul a b < F.q ∧ F.add a b = F.add b a ∧ F.mul a b = F.mul b a) ∧
    allBelow F.q fun c => F.add (F.add a b) c = F.add a (F.add b c) ∧
      F.mul (F.mul a b) c = F.mul a (F.mul b c) ∧ F.mul a (F.add b c) =
        F.add (F.mul a b) (F.mul a c)

/-- The polynomials over GF(p), modulo the monic one with these lower coefficients. -/
def make (p : Nat) (modulus : List Nat) : Tables :=
  let q := p ^ modulus.length
  let ofDigits (ds : List Nat) := ds.foldr (fun d n => d % p + p * n) 0
  let digitsOf := Array.ofFn (n := 256) (digits p modulus.length ·.val)
  let table (f : List Nat → List Nat → List Nat) : ByteArray := ⟨Array.ofFn (n := 256 * q) fun i =>
    if i.val % 256 < q then
      (ofDigits (f digitsOf[i.val / 256]! digitsOf[i.val % 256]!)).toUInt8 else 0⟩
  let plus (c : Nat) := List.zipWith fun a b => (a + c * b) % p
  let times (a b : List Nat) := b.foldr (init := a.map fun _ => 0) fun c sum =>
    plus c (plus (p - sum.getLastD 0) (0 :: sum) modulus) a
  let solve (t : ByteArray) (goal : UInt8) : ByteArray := ⟨Array.ofFn (n := q) fun a =>
    ((List.range q).find? fun b => t[a.val * 256 + b]! = goal).getD 0 |>.toUInt8⟩
  let sums := table (plus 1)
  let products := table times
  ⟨q, sums, products, solve sums 0, solve products 1⟩

end Tables

structure Element (F : {F : Tables // F.IsField}) where
  number : Nat
  lt : number < F.1.q
  deriving DecidableEq

@[inline] instance (F : {F : Tables // F.IsField}) : Scalars (Element F) :=
  have h := F.2
  have at_ {p : Nat → Prop} [DecidablePred p] (all : allBelow F.1.q (p ·)) (a : Element F) :
    p a.number := of_decide_eq_true (allBelow_iff.1 all _ a.lt)
  have one a := (at_ h.2 a).1
  have two a b := (at_ (at_ h.2 a).2 b).1
  have three a b c := at_ (at_ (at_ h.2 a).2 b).2 c
  have same {a b : Element F} (h : a.number = b.number) : a = b := by cases a; cases b; simpa
  { zero := ⟨0, Nat.zero_lt_of_lt h.1.1⟩
    one := ⟨1, h.1.1⟩
    add a b := ⟨F.1.add a.number b.number, (two a b).1⟩
    mul a b := ⟨F.1.mul a.number b.number, (two a b).2.1⟩
    neg a := ⟨F.1.neg a.number, (one a).1⟩
    inv a := ⟨F.1.inv a.number, (one a).2.1⟩
    decEq := inferInstance
    order := F.1.q
    element n := ⟨n % F.1.q, Nat.mod_lt _ (Nat.zero_lt_of_lt h.1.1)⟩
    number := (·.number)
    add_assoc a b c := same (three a b c).1
    add_comm a b := same (two a b).2.2.1
    add_zero a := same (one a).2.2.1
    neg_add a := same (one a).2.2.2.1
    mul_assoc a b c := same (three a b c).2.1
    mul_comm a b := same (two a b).2.2.2
    mul_one a := same (one a).2.2.2.2.1
    mul_add a b c := same (three a b c).2.2
    mul_inv a nonzero := same ((one a).2.2.2.2.2 fun zero => nonzero (same zero))
    inv_zero := same h.1.2
    zero_ne_one equal := Nat.zero_ne_one (congrArg (·.number) equal)
    number_lt := (·.lt)
    element_number a := same (Nat.mod_eq_of_lt a.lt)
    number_element _ := Nat.mod_eq_of_lt }

end Mpicpd
