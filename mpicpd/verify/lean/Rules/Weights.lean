import Rules.CodeSearch
import Rules.Inside
import Rules.Quotient

/-! The leaves of a tree of points that list no points: the rules on codes, and `inside`. -/

namespace Mpicpd.Points

variable {K : Type} [Scalars K] [Packing K] {T : Slices K} {terms : Nat} {path W : List (Vec K)}

/-- The least rank in the slice at `v` plus the span of the path. -/
@[specialize] def leastRank (T : Slices K) (path : List (Vec K)) (v : Vec K) : Nat :=
  ((coset path (combine T.list v)).map fun m => rank (columns T.rows T.cols m)).min?.getD 0

/-- The points that a solution adds to the path give a code with at least those weights. -/
theorem Solves.code (h : Solves T terms path W) :
    ∃ as : List (Vec K), as.length ≤ terms - rank path ∧ ∀ v, Within T.n v → leastRank T path v ≤
      weight as v := by
  obtain ⟨onPath, slices⟩ := spans_append.1 h.spans
  obtain ⟨bs, sub, length, spans⟩ := exists_extension path W
  obtain ⟨ts, count, fits, sums⟩ := T.exists_terms (fun m mem => h.points m (sub mem))
    (slices.trans (spans_append.1 spans).1)
  have := (spans_append.2 ⟨.of_subset (us := W), onPath⟩).rank_le_length
  refine ⟨ts.map (·.a), by have := h.short; rw [List.length_map]; omega, fun v within => ?_⟩
  refine Nat.le_trans (List.min?_getD_le_of_mem (List.mem_map_of_mem (a := sliceOf T.rows ts v)
    (mem_coset.2 ((sums v within).smul (-1)).of_eq))) ?_
  refine Nat.le_trans
      (Spans.rank_le_length (vs := (ts.filter (dot ·.a v ≠ 0)).map (·.x)) fun c mem => ?_)
    (by rw [weight, List.countP_map, List.countP_eq_length_filter, List.length_map]
        exact Nat.le_refl _)
  obtain ⟨z, rfl⟩ := exists_combine mem
  rw [Completion.combine_sliceOf fits]
  exact Completion.inSpan_touching ..

/-- Checks that no code of dimension `n` and length `n + spare` has the weights `f` or more. -/
@[specialize] def noCode (rule : String) (n spare memory : Nat) (f : Vec K → Nat) : Check (PLift
    (∀ as : List (Vec K), as.length ≤ n + spare → ¬ ∀ v, Within n v → f v ≤ weight as v)) := do
  let ⟨lines, all⟩ ← someLines (identity n : List (Vec K))
  let table := lines.map fun v => (v, f v)
  let least := (table.map (·.2)).min?.getD 0
  let light (most : Nat) := (table.filter (·.2 ≤ most)).map (·.1)
  have listed {as : List (Vec K)} (code : ∀ v, Within n v → f v ≤ weight as v) {v}
      (within : Within n v) (nonzero : v ≠ 0) :
      least ≤ weight as v ∧ ∀ most, weight as v ≤ most → ∃ u ∈ light most, normal u = normal v := by
    obtain ⟨u, mem, same⟩ := exists_line (inSpan_identity.2 within) nonzero
    have le := code u (inSpan_identity.1 (inSpan_of_mem_linesOf mem))
    have entry : (u, f u) ∈ table := List.mem_map_of_mem (all ▸ mem)
    rw [← weight_normal, same, weight_normal] at le
    exact ⟨Nat.le_trans (List.min?_getD_le_of_mem (List.mem_map_of_mem (f := (·.2)) entry)) le,
        fun most _ =>
      ⟨u, List.mem_map_of_mem (f := (·.1)) (List.mem_filter.2 ⟨entry, decide_eq_true (by omega)⟩),
        same⟩⟩
  let reason := "the rule does not exclude a code with these weights"
  if rule = "laskowski" then
    let ⟨heavy⟩ ← require ((n + spare) * order K ^ n < order K * table.foldr (·.2 + ·) 0) reason
    return ⟨fun as length code => by
      have sum (l : List (Vec K)) : (l.map fun v => (v, f v)).foldr (·.2 + ·) 0 = sumOf l f := by
        induction l with
        | nil => rfl
        | cons _ _ ih => simp only [List.map_cons, List.foldr_cons, sumOf_cons, ih]
      have := Nat.mul_le_mul_left (order K) <| Nat.sumOf_le (l := linesOf (identity n)) fun v mem =>
        code v (inSpan_identity.1 (inSpan_of_mem_linesOf mem))
      have total := total_weight as (identity n)
      have := Nat.mul_le_mul_right (order K ^ n) length
      rw [length_identity] at total
      rw [sum, all] at heavy
      exact absurd heavy (Nat.not_lt.2 (Nat.le_trans ‹order K * _ ≤ _› (by omega)))⟩
  else if rule = "rref" then
    let ⟨positive, few⟩ ← require (0 < least ∧ ¬ Spans (light (spare + 1)) (identity n)) reason
    return ⟨fun as length code => few fun _ mem =>
      light_spans length
          (fun _ within nonzero => Nat.lt_of_lt_of_le positive (listed code within nonzero).1)
        (fun _ within nonzero le =>
          have ⟨_, mem, same⟩ := (listed code within nonzero).2 _ le
          (inSpan_of_normal_eq same).1 (.of_mem mem))
        (inSpan_identity.1 (.of_mem mem))⟩
  else if rule = "frequency" then
    let ⟨few⟩ ← require (¬ allBelow (n + 1) fun k => order K ^ k ≤
      (light (spare + k)).length * (order K - 1) + 1) reason
    return ⟨fun as length code => few <| allBelow_iff.2 fun _ lt => decide_eq_true <|
      many_light length (Nat.le_of_lt_succ lt) fun _ within nonzero =>
        (listed code within nonzero).2 _⟩
  else if rule = "griesmer" then
    let ⟨long⟩ ← require (n + spare < griesmer (order K) n least) reason
    return ⟨fun as length code => Nat.not_le.2 long <| Nat.le_trans
        (griesmer_le (Nat.le_of_eq (rank_identity n).symm)
      fun _ span nonzero => (listed code (inSpan_identity.1 span) nonzero).1) length⟩
  else if rule = "code" then
    let ⟨excluded⟩ ← searchForCode K n spare least memory
    return ⟨fun as length code => excluded as length fun _ within nonzero =>
      (listed code within nonzero).1⟩
  else malformed "there is no such rule here"

/-- The most ranks that a rule on codes takes. -/
def mostRanks : Nat := 10 ^ 10

@[specialize] def leaf (T : Slices K) (terms : Nat) (path : List (Vec K)) (memory : Nat)
    (line : Line) : Check (PLift (¬ Possible T terms path)) := do
  line.bare
  if line.rule = "inside" ∧ path.isEmpty then
    let ⟨full⟩ ← require (terms ≤ rank T.list) "the rule does not exclude a CPD"
    let ⟨missed⟩ ← missesSlice T.rows T.cols T.list T.list
    return ⟨fun ⟨W, h⟩ => have slices := (spans_append.1 h.spans).2
      missed W h.points
        (slices.of_rank_le (Nat.le_trans (rank_le_length W) (Nat.le_trans h.short full))) slices⟩
  else
    let count := lineCount (order K) (min T.n 64)
    _ ← expect (order K ^ path.length ≤ longestList ∧ count * order K ^ path.length ≤ mostRanks)
      "there are too many ranks"
    _ ← expect (200 * count < memory) "it needs too much memory"
    let ⟨excluded⟩ ← noCode line.rule T.n (terms - rank path - T.n) memory (leastRank T path)
    return ⟨fun ⟨_, h⟩ => have ⟨as, _, code⟩ := h.code; excluded as (by omega) code⟩

end Mpicpd.Points
