/-!
# What the checker proves

This file is all that a referee must read. It defines a claim, and what it means for one to hold.
`Soundness.lean` proves that every claim that the checker returns does hold. Indices count from 0.
-/

namespace Mpicpd

/-- A field. The inverse of 0 is set to 0, so that every element has one. -/
class Field (K : Type) extends Zero K, One K, Add K, Mul K, Neg K, Inv K where
  add_assoc : ∀ a b c : K, a + b + c = a + (b + c)
  add_comm : ∀ a b : K, a + b = b + a
  add_zero : ∀ a : K, a + 0 = a
  neg_add : ∀ a : K, -a + a = 0
  mul_assoc : ∀ a b c : K, a * b * c = a * (b * c)
  mul_comm : ∀ a b : K, a * b = b * a
  mul_one : ∀ a : K, a * 1 = a
  mul_add : ∀ a b c : K, a * (b + c) = a * b + a * c
  mul_inv : ∀ a : K, a ≠ 0 → a * a⁻¹ = 1
  inv_zero : (0 : K)⁻¹ = 0
  zero_ne_one : (0 : K) ≠ 1

variable {K : Type} [Field K]

/-- `sum n f` is f 0 + f 1 + … + f (n - 1). -/
def sum : Nat → (Nat → K) → K
  | 0, _ => 0
  | n + 1, f => sum n f + f n

/-- The value at `t` of the polynomial with these whole coefficients, the constant term first. -/
def value (t : K) : List Nat → K
  | [] => 0
  | c :: higher => sum c (fun _ => 1) + t * value t higher

/-- The lowest `k` digits of `n` in base `p`, the lowest first. -/
def digits (p k n : Nat) : List Nat := (List.range k).map fun i => n / p ^ i % p

/-- `K` is GF(q) for q = p ^ k, and `element n` is the element that is written as the number n < q.
Its digits are its coefficients in t, a root of the monic polynomial with the k lower coefficients
`modulus`. For a prime field, k = 1 and `modulus = [0]`. -/
def IsNumbering (p : Nat) (modulus : List Nat) (element : Nat → K) : Prop :=
  let k := modulus.length
  (∀ c : K, ∃ n < p ^ k, element n = c) ∧
  (∀ m < p ^ k, ∀ n < p ^ k, element m = element n → m = n) ∧
  ∃ t : K, value t (modulus ++ [1]) = 0 ∧ ∀ n < p ^ k, element n = value t (digits p k n)

/-- An n₀ × n₁ × n₂ tensor. Only the entries within that shape matter. -/
structure Tensor (K : Type) where
  (n₀ n₁ n₂ : Nat)
  entry : Nat → Nat → Nat → K

/-- The tensor is a sum of `r` terms, each a product of three vectors. The least such `r` is its
rank. -/
def Tensor.HasCPD (T : Tensor K) (r : Nat) : Prop :=
  ∃ a b c : Nat → Nat → K, ∀ i < T.n₀, ∀ j < T.n₁, ∀ k < T.n₂,
    T.entry i j k = sum r fun t => a t i * b t j * c t k

/-- The product of two polynomials or power series, each given by its coefficients. -/
def times (f g : Nat → K) (d : Nat) : K := sum (d + 1) fun e => f e * g (d - e)

/-- For some h, x ^ h times the tensor is a sum of `r` terms whose entries are polynomials in x, up
to higher powers of x. The least such `r` is its border rank. -/
def Tensor.HasBorderCPD (T : Tensor K) (r : Nat) : Prop :=
  ∃ (h : Nat) (a b c : Nat → Nat → Nat → K), ∀ i < T.n₀, ∀ j < T.n₁, ∀ k < T.n₂, ∀ d ≤ h,
    (sum r fun t => times (a t i) (times (b t j) (c t k)) d) = if d = h then T.entry i j k else 0

/-- The coefficients of x ^ m modulo the monic polynomial with the lower coefficients `f`. Each step
moves them up by one place, and takes away a multiple of that polynomial. -/
def powerOfX (f : List K) : Nat → List K
  | 0 => f.mapIdx fun i _ => if i = 0 then 1 else 0
  | m + 1 =>
    let before := powerOfX f m
    let top := before.getLastD 0
    List.zipWith (fun moved c => moved + -(top * c)) (0 :: before) f

/-- The coefficient of x ^ i in the monic polynomial with the lower coefficients `f`. -/
def monic (f : List K) (i : Nat) : K := (f ++ [1]).getD i 0

/-- That polynomial is no product of two monic ones of positive degrees, the smaller first. -/
def Irreducible (f : List K) : Prop :=
  ¬ ∃ g h : List K, 0 < g.length ∧ g.length ≤ h.length ∧ g.length + h.length = f.length ∧
    monic f = times (monic h) (monic g)

/-- A tensor by its entries, with the last index running fastest, or by the name of its family. -/
inductive Name where
  | listed (n₀ n₁ n₂ : Nat) (entries : Array Nat)
  | matmul (m k n : Nat)
  | polymul (m n : Nat)
  | truncated (n : Nat) | cyclic (n : Nat) | negacyclic (n : Nat)
  | modulo (f : List Nat) | extension (f : List Nat)
  | w (k : Nat)
  | landsbergMichalek (k : Nat) (cube : Bool)

/-- The tensor that a name stands for. -/
def Name.tensor (element : Nat → K) (name : Name) : Tensor K :=
  let ones n₀ n₁ n₂ (at_ : Nat → Nat → Nat → Bool) : Tensor K :=
    ⟨n₀, n₁, n₂, fun i j k => if at_ i j k then 1 else 0⟩
  let productModulo (f : List K) : Tensor K :=
    ⟨f.length, f.length, f.length, fun i j k => (powerOfX f (j + k)).getD i 0⟩
  match name with
  | listed n₀ n₁ n₂ entries =>
    ⟨n₀, n₁, n₂, fun i j k => element (entries.getD ((i * n₁ + j) * n₂ + k) 0)⟩
  -- The trace of A B C, for an m × l, an l × n and an n × m matrix that are written row by row.
  | matmul m l n =>
    ones (m * l) (l * n) (n * m) fun i j k => i % l = j / n ∧ j % n = k / m ∧ k % m = i / l
  | polymul m n => ones (m + n - 1) m n fun i j k => i = j + k
  | truncated n => productModulo (List.replicate n 0)
  | cyclic n => productModulo (-1 :: List.replicate (n - 1) 0)
  | negacyclic n => productModulo (1 :: List.replicate (n - 1) 0)
  | modulo f | extension f => productModulo (f.map element)
  | w l => ones (2 ^ l) (2 ^ l) (2 ^ l) fun i j k => i = j + k ∧ j &&& k = 0
  | landsbergMichalek l cube =>
    ones (if cube then 2 ^ l else l + 1) (2 ^ l) (2 ^ l) fun i j k =>
      if i ≤ l then j + k + 1 = 2 ^ i else j + 1 = 2 ^ l ∧ k + i = j + l

/-- Bounds on the rank of a tensor over GF(p ^ modulus.length). -/
structure Claim where
  p : Nat
  modulus : List Nat
  name : Name
  lower : Nat
  upper : Option Nat
  border : Nat

/-- Over that field, every CPD of the tensor has at least `lower` terms, one has `upper` terms, and
the border rank is at least `border`. -/
def Claim.Holds (claim : Claim) : Prop :=
  ∃ (K : Type) (_ : Field K) (element : Nat → K),
    IsNumbering claim.p claim.modulus element ∧
    (∀ f, claim.name = .extension f → Irreducible (f.map element)) ∧
    (∀ r, (claim.name.tensor element).HasCPD r → claim.lower ≤ r) ∧
    (∀ r, claim.upper = some r → (claim.name.tensor element).HasCPD r) ∧
    (∀ r, (claim.name.tensor element).HasBorderCPD r → claim.border ≤ r)

end Mpicpd
