import Algebra.Lists

/-! Power series in x, for the border rank. -/

namespace Mpicpd

@[ext] structure Series (K : Type) where
  coefficient : Nat → K

namespace Series

variable {α β K : Type} [Field K] {f g : Series K} {d : Nat}

def const (c : K) : Series K := ⟨fun d => if d = 0 then c else 0⟩
/-- Without its constant term, and divided by x. -/
def tail (f : Series K) : Series K := ⟨fun d => f.1 (d + 1)⟩

instance : Zero (Series K) := ⟨⟨fun _ => 0⟩⟩
instance : Add (Series K) := ⟨fun f g => ⟨fun d => f.1 d + g.1 d⟩⟩
instance : Mul (Series K) := ⟨fun f g => ⟨times f.1 g.1⟩⟩

@[simp, grind =] theorem zero_at : (0 : Series K).1 d = 0 := rfl
@[simp, grind =] theorem add_at : (f + g).1 d = f.1 d + g.1 d := rfl

@[simp] theorem sumOf_at (l : List α) (f : α → Series K) :
    (sumOf l f).1 d = sumOf l fun a => (f a).1 d := by
  induction l <;> simp [*]

theorem mul_at : (f * g).1 d = sumOf (List.range (d + 1)) fun e => f.1 e * g.1 (d - e) :=
  sum_eq_sumOf ..

theorem mul_at_zero : (f * g).1 0 = f.1 0 * g.1 0 := by simp [mul_at]

theorem mul_at_succ : (f * g).1 (d + 1) = f.1 0 * g.1 (d + 1) + (f.tail * g).1 d := by
  rw [mul_at, List.range_succ_eq_map, mul_at]
  simp [tail]

theorem mul_comm (f g : Series K) : f * g = g * f := by
  ext d
  induction d generalizing f with
  | zero => simp only [mul_at_zero]; grind
  | succ d ih =>
    rw [mul_at_succ, ih, mul_at (d := d + 1), sumOf_range_succ, mul_at,
      sumOf_congr (g := fun e => g.1 e * f.1 (d + 1 - e)) fun e mem => by grind [tail]]
    grind

theorem mul_add (f g h : Series K) : f * (g + h) = f * g + f * h := by
  ext d
  simp only [add_at, mul_at]
  induction List.range (d + 1) <;> grind

theorem const_mul_at (c : K) : (const c * f).1 d = c * f.1 d := by
  rw [mul_at, sumOf_range_single _ 0 _ (by simp +contextual [const])]
  simp [const]

theorem add_mul (f g h : Series K) : (f + g) * h = f * h + g * h := by
  simp only [mul_comm _ h, mul_add]

theorem mul_assoc (f g h : Series K) : f * g * h = f * (g * h) := by
  ext d
  induction d generalizing f g with
  | zero => simp only [mul_at_zero]; grind
  | succ d ih =>
    have : (f * g).tail = const (f.1 0) * g.tail + f.tail * g := by
      ext e
      rw [add_at, const_mul_at]
      exact mul_at_succ
    rw [mul_at_succ, this, add_mul, add_at, ih, ih, const_mul_at, mul_at_succ (f := f),
      mul_at_succ (f := g), mul_at_zero]
    grind

instance : Std.Associative (α := Series K) (· * ·) := ⟨mul_assoc⟩
instance : Std.Commutative (α := Series K) (· * ·) := ⟨mul_comm⟩

theorem one_mul (f : Series K) : const 1 * f = f := by ext; simp [const_mul_at]

theorem const_mul (a b : K) : const (a * b) = const a * const b := by
  ext; rw [const_mul_at]; grind [const]

theorem sumOf_mul (l : List α) (f : α → Series K) (g : Series K) :
    sumOf l f * g = sumOf l fun a => f a * g := by
  induction l with
  | nil => ext; simp [mul_at, sumOf_zero]
  | cons a l ih => simp [add_mul, ih]

theorem mul_sumOf (l : List α) (f : α → Series K) (g : Series K) :
    g * sumOf l f = sumOf l fun a => g * f a := by
  simp only [mul_comm g, sumOf_mul]

def quotient (g f : Series K) (d : Nat) : K :=
  (g.1 d - sumOf (List.range d) fun e =>
    if _ : e < d then quotient g f e * f.1 (d - e) else 0) * (f.1 0)⁻¹

/-- A series divides any that begins no earlier. -/
theorem divides {v : Nat} (lead : f.1 v ≠ 0) (zero : ∀ e < v, f.1 e = 0 ∧ g.1 e = 0) :
    ∃ q, g = f * q := by
  induction v generalizing f g with
  | zero =>
    refine ⟨⟨quotient g f⟩, Series.ext (funext fun d => ?_)⟩
    rw [mul_comm, mul_at, sumOf_range_succ]
    dsimp only
    rw [quotient, sumOf_congr (f := fun _ => dite ..) (g := fun e => quotient g f e * f.1 (d - e))
      (by simp +contextual)]
    grind
  | succ v ih =>
    obtain ⟨q, h⟩ := ih (f := f.tail) (g := g.tail) lead fun e _ => zero (e + 1) (by omega)
    refine ⟨q, Series.ext (funext fun d => ?_)⟩
    cases d with
    | zero => simp [mul_at_zero, zero 0]
    | succ d => rw [mul_at_succ, ← h]; simp [zero 0, tail]

/-- One of some series divides them all. -/
theorem exists_divisor {k : Nat} (positive : 0 < k) (a : Nat → Series K) :
    ∃ i < k, ∃ b : Nat → Series K, b i = const 1 ∧ ∀ j < k, a j = a i * b j := by
  obtain ⟨i, lt, each⟩ : ∃ i < k, ∀ j < k, ∃ q, a j = a i * q := by
    by_cases some : ∃ p : Nat × Nat, p.1 < k ∧ (a p.1).1 p.2 ≠ 0
    · obtain ⟨⟨i, v⟩, ⟨lt, lead⟩, least⟩ :=
        exists_least (·.2) (P := fun p : Nat × Nat => p.1 < k ∧ (a p.1).1 p.2 ≠ 0) some.choose_spec
      exact ⟨i, lt, fun j _ => divides lead fun e _ => by
        have := least (i, e); have := least (j, e); grind⟩
    · refine ⟨0, positive, fun j lt => ⟨const 0, Series.ext (funext fun d => ?_)⟩⟩
      rw [mul_comm, const_mul_at, zero_mul]
      exact Classical.not_not.1 fun h => some ⟨(j, d), lt, h⟩
  refine ⟨i, lt, fun j =>
    if h : j < k ∧ j ≠ i then (each j h.1).choose else const (1 : K), by simp, fun j lt => ?_⟩
  by_cases same : j = i
  · simp [same, mul_comm (a i), one_mul]
  · simpa [lt, same] using (each j lt).choose_spec

/-- The combination of the first `k` series with the coefficients `f`. -/
def linear (k : Nat) (a : Nat → Series K) (f : Nat → K) : Series K := sumOf (List.range k) fun j =>
  const (f j) * a j

/-- A quadratic form in them, at one degree. -/
def quadratic (k : Nat) (a : Nat → Series K) (B : Nat → Nat → K) (d : Nat) : K :=
  sumOf (List.range k) fun j => sumOf (List.range k) fun l => B j l * (a j * a l).1 d

theorem linear_mul_linear (k : Nat) (a : Nat → Series K) (f g : Nat → K) :
    (linear k a f * linear k a g).1 d = quadratic k a (fun j l => f j * g l) d := by
  rw [linear, sumOf_mul, sumOf_at]
  refine sumOf_congr fun j _ => ?_
  rw [linear, mul_sumOf, sumOf_at]
  exact sumOf_congr fun l _ => by rw [← const_mul_at, const_mul]; congr 1; ac_rfl

theorem quadratic_sumOf (k : Nat) (a : Nat → Series K) (l : List α) (B : α → Nat → Nat → K) :
    (sumOf l fun s => quadratic k a (B s) d) = quadratic k a (fun j i => sumOf l (B · j i)) d := by
  simp only [quadratic]
  rw [sumOf_comm]
  refine sumOf_congr fun j _ => (sumOf_comm ..).trans (sumOf_congr fun i _ => ?_)
  induction l <;> grind

/-- A quadratic form is known from its diagonal and its symmetric part. -/
theorem quadratic_congr {k : Nat} {B C : Nat → Nat → K} (a : Nat → Series K)
    (same : ∀ j < k, B j j = C j j ∧ ∀ l < j, B j l + B l j = C j l + C l j) :
    quadratic k a B d = quadratic k a C d := by
  have grow (B : Nat → Nat → K) (k) :
      quadratic (k + 1) a B d = quadratic k a B d + B k k * (a k * a k).1 d +
      sumOf (List.range k) fun l => (B k l + B l k) * (a k * a l).1 d := by
    simp only [quadratic, sumOf_range_succ, mul_comm _ (a k), sumOf_add,
      Lean.Grind.Semiring.right_distrib]
    grind
  induction k with
  | zero => rfl
  | succ k ih =>
    rw [grow, grow, ih fun j lt => same j (by omega), (same k (by omega)).1]
    exact congrArg _
      (sumOf_congr fun l mem => by rw [(same k (by omega)).2 l (List.mem_range.1 mem)])

end Series

end Mpicpd
