import Rules.Border
import Text.Line

/-! The rule `koszul`. Let M(a) be the wedge product with a, and let ι contract with the coordinate
i. Then aᵢ M(a) = M(a) ι M(a), so M(a) has no higher rank than ι. That is an identity between
quadratic forms, which the checker tests, so nothing about wedge products has to be proved. -/

namespace Mpicpd

open Series

variable {K : Type} [Scalars K] [Packing K] {T : Tensor K}

/-- `k` matrices, and for each of them the matrix ι, as its nonzero entries: a row, a column and a
value. -/
structure Wedge (K : Type) where
  (k height width : Nat)
  entry : (matrix row column : Nat) → K
  contraction : Nat → List (Nat × Nat × K)

def Wedge.isValid (M : Wedge K) (weight : Nat) : Bool :=
  allBelow M.k fun i =>
    let ι := M.contraction i
    ι.length ≤ weight && allBelow M.height fun r => allBelow M.k fun j => allBelow (j + 1) fun l =>
      let lefts := ι.filter (M.entry j r ·.1 ≠ 0)
      let rights := ι.filter (M.entry l r ·.1 ≠ 0)
      allBelow M.width fun c =>
        let gap (ι : List (Nat × Nat × K)) j l :=
          (sumOf ι fun s =>
            s.2.2 * M.entry j r s.1 * M.entry l s.2.1 c) - if j = i then M.entry l r c else 0
        gap lefts j l + (if j = l then 0 else gap rights l j) = 0

omit [Packing K] in
theorem Wedge.factors {M : Wedge K} {weight i r c : Nat} (valid : M.isValid weight) (hi : i < M.k)
    (hr : r < M.height) (hc : c < M.width) {a : Nat → Series K} (one : a i = const 1) :
    linear M.k a (M.entry · r c) = sumOf (M.contraction i) fun s => linear M.k a
      (s.2.2 * M.entry · r s.1) * linear M.k a (M.entry · s.2.1 c) := by
  have unit : linear M.k a (fun j => if j = i then 1 else 0) = const 1 := by
    ext d
    rw [linear, sumOf_at, sumOf_range_single _ i _ (by simp +contextual [const_mul_at])]
    simp [hi, const_mul_at, one]
  rw [← Series.one_mul (linear M.k a (M.entry · r c)), ← unit]
  ext d
  simp only [sumOf_at, linear_mul_linear, quadratic_sumOf]
  have sparse (ι : List (Nat × Nat × K)) j l :
      (sumOf (ι.filter (M.entry j r ·.1 ≠ 0)) fun s =>
        s.2.2 * M.entry j r s.1 * M.entry l s.2.1 c) =
      sumOf ι fun s => s.2.2 * M.entry j r s.1 * M.entry l s.2.1 c := by induction ι <;> grind
  simp only [isValid, allBelow_iff, Bool.and_eq_true, decide_eq_true_eq] at valid
  refine quadratic_congr a fun j hj => ⟨?_, fun l hl => ?_⟩
  · have := (valid i hi).2 r hr j hj j (by omega) c hc
    rw [sparse] at this
    clear valid sparse
    grind
  · have := (valid i hi).2 r hr j hj l (by omega) c hc
    rw [sparse, sparse] at this
    clear valid sparse
    grind

/-- The slices, combined by each of `k` rows of a matrix. -/
def Tensor.project (T : Tensor K) (k : Nat) (rows : Nat → Nat → K) : Tensor K :=
  { T with
    n₀ := k
    entry := fun row j l => sumOf (List.range T.n₀) fun i => rows row i * T.entry i j l }

omit [Packing K] in
theorem linear_at_degree {n r h d : Nat} {a : Nat → Nat → Series K} {rest : Nat → Series K}
    {entry : Nat → K}
    (sum : ∀ i < n, (sumOf (List.range r) fun t => a t i * rest t).1 d =
      if d = h then entry i else 0)
    (f : Nat → K) :
    (sumOf (List.range r) fun t => linear n (a t) f * rest t).1 d =
    if d = h then sumOf (List.range n) fun i => f i * entry i else 0 := by
  simp only [linear, Series.sumOf_mul, sumOf_at, Series.mul_assoc, const_mul_at] at sum ⊢
  rw [sumOf_comm, sumOf_congr (g := fun i => f i * if d = h then entry i else 0) fun i mem => by
    rw [← sum i (List.mem_range.1 mem)]
    induction List.range r <;> grind]
  split <;> simp [sumOf_zero]

omit [Packing K] in
theorem Tensor.BorderNeeds.of_project {k bound rows} (h : (T.project k rows).BorderNeeds bound) :
    T.BorderNeeds bound :=
  fun r cpd =>
    have ⟨top, a, b, c, sum⟩ := hasBorderCPD_iff.1 cpd
    h r <| hasBorderCPD_iff.2 ⟨top, fun t row => linear T.n₀ (a t) (rows row), b, c,
      fun _ _ j hj l hl d le => linear_at_degree (fun i hi => sum i hi j hj l hl d le) _⟩

/-- The rank of the sum of the M_i ⊗ T_i. -/
def Wedge.rankWith (M : Wedge K) (T : Tensor K) : Nat :=
  matrixRank (M.height * T.n₁) (M.width * T.n₂) fun row column => sumOf (List.range M.k) fun i =>
    let c := M.entry i (row / T.n₁) (column / T.n₂)
    if c = 0 then 0 else c * T.entry i (row % T.n₁) (column % T.n₂)

theorem Wedge.borderNeeds {M : Wedge K} {weight : Nat} (valid : M.isValid weight)
    (positive : 0 < M.k ∧ 0 < weight)
    (length : M.k ≤ T.n₀) : T.BorderNeeds ((M.rankWith T + weight - 1) / weight) := fun r cpd => by
  obtain ⟨h, a, b, c, sum⟩ := Tensor.hasBorderCPD_iff.1 cpd
  obtain ⟨i, divisor⟩ := Classical.axiomOfChoice fun t => exists_divisor positive.1 (a t)
  obtain ⟨e, rest⟩ := Classical.axiomOfChoice fun t => (divisor t).2
  have : M.rankWith T ≤
      _ := matrixRank_le (h := h) ((List.range r).flatMap fun t => (M.contraction (i t)).map (t, ·))
    (fun p row => a p.1 (i p.1) * linear M.k (e p.1)
      (p.2.2.2 * M.entry · (row / T.n₁) p.2.1) * b p.1 (row % T.n₁))
    (fun p column => linear M.k (e p.1) (M.entry · p.2.2.1 (column / T.n₂)) * c p.1 (column % T.n₂))
    fun row hr column hc d le => by
      have whole := linear_at_degree (n := M.k)
          (fun i _ => sum i (by omega) _ (lt_of_lt_mul hr).2 _ (lt_of_lt_mul hc).2 d le)
        (M.entry · (row / T.n₁) (column / T.n₂))
      refine .trans ?_ (whole.trans (by split; exact sumOf_congr (by clear whole sum; grind); rfl))
      rw [sumOf_at, sumOf_at, sumOf_flatMap]
      refine sumOf_congr fun t _ => ?_
      have scaled f : linear M.k (a t) f = a t (i t) * linear M.k (e t) f := by
        rw [linear, linear, mul_sumOf]
        exact sumOf_congr fun j mem => by rw [(rest t).2 j (List.mem_range.1 mem)]; ac_rfl
      rw [scaled, factors valid (divisor t).1 (lt_of_lt_mul hr).1 (lt_of_lt_mul hc).1 (rest t).1,
          mul_sumOf,
        Series.sumOf_mul, sumOf_at, sumOf_map]
      exact sumOf_congr fun s _ => congrArg (coefficient · d) (by dsimp only; ac_rfl)
  have few := Nat.sumOf_le (l := List.range r) fun t _ =>
    of_decide_eq_true (Bool.and_eq_true_iff.1 (allBelow_iff.1 valid _ (divisor t).1)).1
  simp only [Nat.length_flatMap, List.length_map, Nat.sumOf_const, List.length_range] at this few
  exact (Nat.div_le_iff_le_mul_add_pred positive.2).2 (by rw [Nat.mul_comm]; omega)

/-- The wedge products from degree `p` in `k` dimensions. A row or a column is a set of places. -/
def Wedge.make (K : Type) [Scalars K] (k p : Nat) : Wedge K :=
  let count (set below : Nat) := (List.range below).countP set.testBit
  let sets (size : Nat) := (Array.range (2 ^ k)).filter (count · k = size)
  let (rows, columns) := (sets (p + 1), sets p)
  let bits := (Array.range k).map (2 ^ ·)
  let entry i r c : K :=
    if rows[r]! ≠ columns[c]! ||| bits[i]! then 0 else if count columns[c]! i % 2 = 0 then 1 else -1
  ⟨k, rows.size, columns.size, entry, fun i => (List.range columns.size).filterMap fun c =>
    (rows.idxOf? (columns[c]! ||| bits[i]!)).map fun r => (c, r, entry i r c)⟩

def Tensor.turned (T : Tensor K) : Nat → Tensor K
  | 0 => T
  | n + 1 => (T.turned n).turn

omit [Packing K] in
theorem Tensor.BorderNeeds.of_turned {n bound} (h : (T.turned n).BorderNeeds bound) :
    T.BorderNeeds bound := by
  induction n with
  | zero => exact h
  | succ n ih => exact ih h.of_turn

/-- The best bound from the lines `koszul`, and from the slices along each axis. -/
def checkBorder (T : Tensor K) (lines : List Line) : Check {bound // T.BorderNeeds bound} := do
  let best (a b : {bound // T.BorderNeeds bound}) := if a.1 ≤ b.1 then b else a
  let flat (axis : Nat) : {bound // T.BorderNeeds bound} :=
    ⟨_, (T.turned axis).borderNeeds_flattening.of_turned⟩
  lines.foldlM (init := best (flat 0) (best (flat 1) (flat 2))) fun known line => line.about do
    let [axis, p, rows] ← line.plain | wrongWords
    let axis ← axis.number 0 2
    let p ← p.number 0 15
    let S := T.turned axis
    let k ← rows.count K S.n₀
    _ ← expect (p < k ∧ k ≤ 16) "the degree or the projection is out of range"
    let M := Wedge.make K k p
    _ ← expect (M.height * M.width * max k (S.n₁ * S.n₂) ≤ longestList)
      "a tensor has too many entries"
    let weight := (M.contraction 0).length
    let ⟨valid, positive⟩ ←
      expect (M.isValid weight ∧ 0 < M.k ∧ 0 < weight) "the wedge products are wrong"
    return best known ⟨_, (Wedge.borderNeeds
        (T := S.project M.k fun row i => element (rows.numberAt K (row * S.n₀ + i)))
      valid positive (Nat.le_refl _)).of_project.of_turned⟩

end Mpicpd
