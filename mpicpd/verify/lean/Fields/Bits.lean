import Algebra.Lists

/-! Natural numbers as strings of bits. Below 2 ^ 63 they fit a machine word, and these forms of the
operations then need no call into Lean's library of long numbers. -/

namespace Mpicpd.Bits

@[inline] def get (x i : Nat) : Bool := 1 &&& (x >>> i) != 0

@[simp] theorem get_eq (x i : Nat) : get x i = x.testBit i := rfl

def powers : Array Nat := Array.ofFn (n := 256) (2 ^ ·.val)

@[inline] def power (n : Nat) : Nat := if h : n < powers.size then powers[n] else 2 ^ n

@[simp] theorem power_eq (n : Nat) : power n = 2 ^ n := by simp [power, powers]

@[inline] def take (n x : Nat) : Nat := x &&& (power n - 1)

@[simp] theorem testBit_take (n x i : Nat) : (take n x).testBit i = (i < n && x.testBit i) := by
  simp [take]

@[inline] def shift (n x : Nat) : Nat := power n * x

@[simp] theorem testBit_shift (n x i : Nat) :
    (shift n x).testBit i = (n ≤ i && x.testBit (i - n)) := by
  simp [shift, Nat.testBit_two_pow_mul]

/-- Puts the bits `f (n - 1)`, …, `f 0` below those of `high`. -/
@[specialize] def ofFn (f : Nat → Bool) : (n : Nat) → (high : Nat := 0) → Nat
  | 0, high => high
  | n + 1, high => ofFn f n (high + high + (f n).toNat)

@[simp] theorem testBit_ofFn (f : Nat → Bool) (n high i : Nat) :
    (ofFn f n high).testBit i = if i < n then f i else high.testBit (i - n) := by
  induction n generalizing high with
  | zero => simp [ofFn]
  | succ n ih =>
    rw [ofFn, ih]
    rcases Nat.lt_trichotomy i n with lt | rfl | gt
    · simp [lt, Nat.lt_succ_of_lt]
    · cases f i <;> simp <;> omega
    · rw [if_neg (by omega), if_neg (by omega), show i - n = i - (n + 1) + 1 by omega,
        Nat.testBit_add_one]
      congr 1
      cases f n <;> simp <;> omega

def IsSize (size : Nat → Nat) : Prop := ∀ x n, size x ≤ n ↔ x < 2 ^ n

def slowSize (x : Nat) : Nat := if x = 0 then 0 else x.log2 + 1

theorem isSize_slowSize : IsSize slowSize := fun x n => by
  unfold slowSize
  split
  · simp [*, Nat.two_pow_pos]
  · exact Nat.log2_lt ‹_›

def sizes : Array Nat := Array.ofFn (n := 2048) (slowSize ·.val)

@[inline] def smallSize (x : Nat) : Nat := if h : x < sizes.size then sizes[x] else slowSize x

@[inline] def skip (k : Nat) (size : Nat → Nat) (x : Nat) : Nat :=
  let high := x >>> k
  if high = 0 then size x else k + size high

theorem IsSize.skip {size : Nat → Nat} (h : IsSize size) (k : Nat) : IsSize (skip k size) := by
  intro x n
  simp only [Bits.skip, Nat.shiftRight_eq_div_pow]
  split
  · exact h x n
  by_cases le : k ≤ n
  · rw [← Nat.le_sub_iff_add_le' le, h, Nat.div_lt_iff_lt_mul (Nat.two_pow_pos k), ← Nat.pow_add,
      Nat.sub_add_cancel le]
  · have := Nat.pow_le_pow_right (n := 2) (by omega) (show n ≤ k by omega)
    have := Nat.div_eq_of_lt (a := x) (b := 2 ^ k)
    omega

/-- One more than the place of the highest bit. -/
def size (x : @& Nat) : Nat :=
  if x < 2048 then smallSize x else skip 33 (skip 22 (skip 11 smallSize)) x

theorem size_le (x n : Nat) : size x ≤ n ↔ ∀ i, n ≤ i → x.testBit i = false := by
  have small : IsSize smallSize := by simpa [smallSize, sizes, IsSize] using! isSize_slowSize
  have : size x ≤ n ↔ x < 2 ^ n := by
    unfold size
    split
    · exact small x n
    · exact ((small.skip 11).skip 22).skip 33 x n
  exact this.trans ⟨fun lt i le => Nat.testBit_lt_two_pow
    (Nat.lt_of_lt_of_le lt (Nat.pow_le_pow_right (by omega) le)), Nat.lt_pow_two_of_testBit x⟩

@[inline] def hash (x : Nat) : UInt64 :=
  let mixed := (x.toUInt64 + (x >>> 64).toUInt64 * 0xff51afd7ed558ccd) * 0x9e3779b97f4a7c15
  mixed ^^^ (mixed >>> 32)

section
variable (K : Type) [Field K]

/-- The sum of the lowest `n` bits, in a field. -/
def total (n x : Nat) : K := sumOf (List.range n) fun i => if x.testBit i then 1 else 0

def totals : Array K := .ofFn (n := 4096) fun x => total K (size x) x

/-- The sum of all the bits, by way of the table `totals`. -/
@[inline] def totalBy (table : Array K) (x : Nat) : K :=
  if h : x < table.size then table[x] else total K (size x) x

theorem totalBy_totals {n x : Nat} (high : ∀ i, n ≤ i → x.testBit i = false) :
    totalBy K (totals K) x = total K n x := by
  rw [total, sumOf_range_of_le ((size_le x n).2 high) fun i le => by
    simp [(size_le x _).1 (Nat.le_refl _) i le]]
  simp [totalBy, totals, total]

end

end Mpicpd.Bits
