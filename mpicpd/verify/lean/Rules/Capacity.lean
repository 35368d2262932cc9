import Rules.Cover

/-! The rule `capacity`, and the limit that any weights give. -/

namespace Mpicpd

variable {K : Type} [Scalars K] [Packing K] {given : Prop} {problem : Problem K}

def increasing : List Nat → Bool
  | a :: b :: rest => a < b && increasing (b :: rest)
  | _ => true

theorem pairwise_of_increasing : ∀ {l : List Nat}, increasing l → l.Pairwise (· < ·)
  | [], _ | [_], _ => by simp
  | a :: b :: rest, h => by
    simp only [increasing, Bool.and_eq_true, decide_eq_true_eq] at h
    have later := pairwise_of_increasing h.2
    exact .cons (List.forall_mem_cons.2 ⟨h.1, fun _ mem =>
      Nat.lt_trans h.1 (List.rel_of_pairwise_cons later mem)⟩) later

theorem sumOf_members {members : List Nat} (nodup : members.Nodup) (profile : List (Vec K)) :
    sumOf members ((profile.map place).count ·) =
      sumOf profile fun a => if place a ∈ members then 1 else 0 := by
  simpa using Nat.sumOf_count nodup (profile.map place) fun _ => 1

/-- At least `bound` terms are nonzero on the subspace with this basis, in the lemma's
coordinates. -/
structure Capacity (given : Prop) (problem : Problem K) where
  basis : List (Vec K)
  bound : Nat
  /-- Whether the bound is one on the subspace's rank, and so is not from `lifts`. -/
  isRank : Bool
  needs : given → isRank → (problem.space.restrict basis).Needs bound
  counts : given → ∀ ts, problem.space.CPD ts → ts.length ≤ problem.terms →
    bound ≤ ts.countP (apply basis ·.a ≠ 0)

@[specialize] def Capacity.read (symmetries : Labels (Symmetry problem.core))
    (factOf : Word → Check {fact : Fact K // given → fact.Holds problem.core})
    (inBasis : List (Vec K) → List (Vec K)) (words : List Word) :
    Check (Capacity given problem) := do
  let (label, product) ← match words with
    | [label] => pure (label, [])
    | [label, product] => pure (label, product.split)
    | _ => wrongWords
  let ⟨⟨vectors, bound, within⟩, holds⟩ ← factOf label
  let ⟨moved, keeps⟩ ← moveBy symmetries product vectors
  have holds (g : given) : Fact.Holds problem.core ⟨moved, bound, within⟩ := by
    obtain ⟨f, keeps, rfl⟩ := keeps
    exact (holds g).moved keeps
  match (dependent := true) within with
  | none =>
    let basis := inBasis moved
    let ⟨onto⟩ ←
      require (basis.map (combine problem.basis) = moved) "a vector lies outside its space"
    have needs g : (problem.space.restrict basis).Needs bound := by
      rw [Problem.space, Slices.restrict_restrict, onto]
      exact holds g
    return ⟨basis, bound, true, fun g _ => needs g, fun g _ cpd _ => (needs g).le_countP cpd⟩
  | some within =>
    let ⟨whole, short⟩ ← require (problem.basis = identity problem.core.n ∧ problem.terms ≤ within)
      "the bound holds only for short CPDs of the whole tensor"
    return ⟨moved, bound, false, by simp, fun g ts cpd le =>
      holds g ts (by rwa [Problem.space, whole, Slices.restrict_identity] at cpd) (by omega)⟩

theorem Capacity.known (capacity : Capacity given problem) (g : given) :
    problem.space.Needs (min capacity.bound (problem.terms + 1)) := fun ts cpd => by
  have := capacity.counts g ts cpd
  have := List.countP_le_length (l := ts) (p := (apply capacity.basis ·.a ≠ 0))
  omega

/-- The functionals that are zero on the subspace cost 1. -/
@[specialize] def Capacity.limit (capacity : Capacity given problem) (lines : Lines K problem.n)
    (units : List (Vec K)) : Check {limit : Limit // limit.Valid given problem} := do
  let members := (linesOf (kernel (apply capacity.basis) units).reverse).map place
  let ⟨ordered, zero⟩ ← expect
      (increasing members ∧ ∀ i ∈ members, ∀ v ∈ capacity.basis, dot (lines.get i) v = 0)
    "the lines are out of order"
  return ⟨⟨problem.terms - capacity.bound, [(1, members.toArray)]⟩, fun g profile h => by
    obtain ⟨ts, solves, perm⟩ := h.exact
    have many := capacity.counts g ts solves.cpd (Nat.le_of_eq solves.length)
    have same := perm.countP_eq (apply capacity.basis · ≠ 0)
    have : (sumOf profile fun a => (if place a ∈ members then 1 else 0) +
        if decide (apply capacity.basis a ≠ 0) then 1 else 0) ≤ sumOf profile fun _ => 1 :=
      Nat.sumOf_le fun a mem => by
        have := zero (place a)
        rw [(lines.get_place h mem).2, ← apply_eq_zero] at this
        grind
    rw [Nat.sumOf_add, Nat.sumOf_const, ← Nat.countP_eq_sumOf, ← same, List.countP_map,
      h.length] at this
    simp only [Limit.cost, sumOf_cons, sumOf_nil, Function.comp_def,
      sumOf_members ((pairwise_of_increasing ordered).imp Nat.ne_of_lt)] at this ⊢
    omega⟩

/-- From weights that add up to at least a total. A functional costs what it lacks of the
highest. -/
@[specialize] def Limit.ofWeights (lines : Lines K problem.n) (weight : Vec K → Nat) (total : Nat)
    (enough : given → ∀ profile, problem.HasProfile profile → total ≤ sumOf profile weight) :
    {limit : Limit // limit.Valid given problem} :=
  let weights := lines.all.map weight
  let highest := weights.toList.max?.getD 0
  let unit := max 1 (weights.foldl (fun unit w => unit.gcd (highest - w)) 0)
  let costs := weights.map fun w => (highest - w) / unit
  ⟨{ allowance := ((highest * problem.terms : Nat) - total : Int) / unit
     groups := (List.range (highest / unit)).map fun c =>
      (c + 1, (filterBelow costs.size (costs.getOr · 0 = c + 1)).toArray) }, fun g profile h => by
    have each a (mem : a ∈ profile) :
        weight a + unit * sumOf (List.range (highest / unit)) (fun c =>
        (c + 1) * if place a ∈ filterBelow costs.size (costs.getOr · 0 = c + 1) then 1 else 0)
        ≤ highest := by
      obtain ⟨lt, eq⟩ := lines.get_place h mem
      replace eq : lines.all[place a] = a := by simpa [Lines.get, lt] using eq
      have le : weight a ≤ highest := List.le_max?_getD_of_mem <| by
        simpa [weights] using ⟨a, eq ▸ Array.getElem_mem lt, rfl⟩
      have cost : costs.getOr (place a) 0 = (highest - weight a) / unit := by
        simp [costs, weights, lt, eq]
      have (k : Nat) : sumOf (List.range k) (fun c =>
          (c + 1) * if place a ∈ filterBelow costs.size (costs.getOr · 0 = c + 1) then 1 else 0) ≤
          if costs.getOr (place a) 0 ≤ k then costs.getOr (place a) 0 else 0 := by
        simp only [filterBelow_eq, List.mem_filter, decide_eq_true_eq]
        generalize costs.getOr (place a) 0 = own
        induction k with
        | zero => simp
        | succ k ih => rw [List.range_succ, Nat.sumOf_append]; clear cost le eq; grind
      have := Nat.mul_le_mul_left unit (Nat.le_trans (this (highest / unit))
        (m := if _ then _ else _) (k := (highest - weight a) / unit) (by split <;> omega))
      have := Nat.mul_div_le (highest - weight a) unit
      omega
    have all := Nat.sumOf_le each
    have := enough g profile h
    rw [Nat.sumOf_add, Nat.sumOf_const, Nat.sumOf_mul, Nat.sumOf_comm, h.length] at all
    refine (Int.le_ediv_iff_mul_le (by omega)).2 ?_
    simp only [Limit.cost, sumOf_map, Nat.sumOf_mul, filterBelow_eq,
      sumOf_members (List.nodup_range.sublist List.filter_sublist)] at all ⊢
    rw [← Int.natCast_mul, Nat.mul_comm, Nat.mul_comm highest]
    omega⟩

end Mpicpd
