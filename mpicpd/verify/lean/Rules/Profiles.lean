import Rules.Symmetries

/-! What a lemma sets out to refute, in terms of profiles: the functionals of a CPD. -/

namespace Mpicpd

variable {K : Type} [Scalars K] [Packing K] {ts : List (Term K)} {profile : List (Vec K)}

/-- With at most `spare` further points, the matrices span all of `whole`. -/
def Lifts (rows cols : Nat) (whole : List (Vec K)) (spare : Nat) (matrices : List (Vec K)) : Prop :=
  ∃ points : List (Vec K), points.length ≤ spare ∧ (∀ m ∈ points, IsPoint rows cols m) ∧
    Spans (matrices ++ points) whole

section
variable {rows cols spare r c : Nat} {whole whole' ms ms' : List (Vec K)}

theorem Lifts.nil : Lifts rows cols [] spare ms := ⟨[], by simp [Spans]⟩

theorem Lifts.mono (h : Lifts rows cols whole spare ms) (more : Spans ms' ms)
    (less : Spans whole whole' := by exact .of_subset) : Lifts rows cols whole' spare ms' := by
  obtain ⟨points, length, each, spans⟩ := h
  exact ⟨points, length, each,
    less.trans (spans.trans (spans_append.2 ⟨more.trans .of_subset, .of_subset⟩))⟩

theorem Lifts.changed (h : Lifts rows cols whole spare ms) (f : Change K rows cols r c) :
    Lifts r c (whole.map f.matrix) spare (ms.map f.matrix) := by
  obtain ⟨points, length, each, spans⟩ := h
  exact ⟨points.map f.matrix, by simpa, List.forall_mem_map.2 fun m mem => (each m mem).change f,
    by simpa using spans.map f.linear⟩

end

/-- To refute `terms` terms for the slices of the core at the `basis`. -/
structure Problem (K : Type) [Scalars K] [Packing K] where
  core : Slices K
  basis : List (Vec K)
  terms : Nat
  lifts : Bool

namespace Problem

variable {problem : Problem K}

@[inline] def n (problem : Problem K) : Nat := problem.basis.length
@[inline] def space (problem : Problem K) : Slices K := problem.core.restrict problem.basis
def spare (problem : Problem K) : Nat := problem.core.n - problem.n

def fact (problem : Problem K) : Fact K :=
  ⟨problem.basis, problem.terms + 1,
    if problem.lifts then some (problem.terms + problem.spare) else none⟩

/-- A CPD that the lemma must refute. A shorter one is padded with terms that are zero, and then
nothing is said of how it lifts. -/
structure Solves (problem : Problem K) (ts : List (Term K)) : Prop where
  cpd : problem.space.CPD ts
  length : ts.length = problem.terms
  nonzero : ∀ t ∈ ts, t.a ≠ 0
  lifts : problem.lifts → problem.space.Needs problem.terms →
    Lifts problem.core.rows problem.core.cols problem.core.list problem.spare
      (ts.map (·.matrix problem.core.rows))

def HasProfile (problem : Problem K) (profile : List (Vec K)) : Prop :=
  ∃ ts, problem.Solves ts ∧ (ts.map (normal ·.a)).Perm profile

/-- Some profile holds the functionals on the path. -/
def Possible (problem : Problem K) (path : List (Vec K)) : Prop :=
  ∃ rest, problem.HasProfile (path ++ rest)

theorem HasProfile.perm {other : List (Vec K)} (h : problem.HasProfile profile)
    (perm : profile.Perm other) : problem.HasProfile other :=
  h.imp fun _ h => ⟨h.1, h.2.trans perm⟩

theorem HasProfile.length (h : problem.HasProfile profile) : profile.length = problem.terms := by
  obtain ⟨ts, solves, perm⟩ := h
  simpa [solves.length] using perm.length_eq.symm

theorem HasProfile.mem (h : problem.HasProfile profile) {a : Vec K} (mem : a ∈ profile) :
    Within problem.n a ∧ a ≠ 0 ∧ normal a = a := by
  obtain ⟨ts, solves, perm⟩ := h
  obtain ⟨t, ht, rfl⟩ := List.mem_map.1 (perm.mem_iff.2 mem)
  exact ⟨by simpa [space, n] using (solves.cpd.fits t ht).1.normal,
    by simpa using solves.nonzero t ht,
    normal_normal⟩

/-- The scalars can be moved from the functionals to the vectors x. -/
theorem HasProfile.exact (h : problem.HasProfile profile) :
    ∃ ts, problem.Solves ts ∧ (ts.map (·.a)).Perm profile := by
  obtain ⟨ts, solves, perm⟩ := h
  let scaled (t : Term K) : Term K := ⟨normal t.a, t.a⟦top t.a⟧ • t.x, t.y⟩
  have matrix rows t : (scaled t).matrix rows = t.a⟦top t.a⟧ • t.matrix rows :=
    (linear_outer_left rows t.y).smul ..
  refine ⟨ts.map scaled, ⟨⟨List.forall_mem_map.2 fun t mem => ?_, fun u => ?_⟩,
    by simpa using solves.length, by simpa [scaled] using solves.nonzero, fun a b => ?_⟩, by simpa⟩
  · obtain ⟨a, x, y⟩ := solves.cpd.fits t mem
    exact ⟨a.normal, x.smul _, y⟩
  · rw [solves.cpd.sum, sliceOf, sliceOf, sumOf_map]
    refine sumOf_congr fun t _ => ?_
    have := congrArg (dot · u) (eq_smul_normal t.a)
    rw [matrix]
    entrywise
  · refine (solves.lifts a b).mono (List.forall_mem_map.2 fun t mem => ?_)
    exact .of_smul (.of_mem (matrix _ t ▸ List.mem_map_of_mem (List.mem_map_of_mem mem)))
      (entry_top (solves.nonzero t mem))

theorem possible_of_short (positive : 0 < problem.n) (cpd : problem.space.CPD ts)
    (short : ts.countP (·.a ≠ 0) ≤ problem.terms)
    (lifts : problem.lifts → ts.length ≤ problem.terms + problem.spare ∧
      Spans (ts.map (·.matrix problem.core.rows)) problem.core.list) : problem.Possible [] := by
  let kept := ts.filter (·.a ≠ 0)
  let padding : List (Term K) := .replicate (problem.terms - kept.length) ⟨unit 0, 0, 0⟩
  have fewer : problem.space.CPD kept := cpd.filter _ (by simp +contextual)
  have length : kept.length = ts.countP (·.a ≠ 0) := List.countP_eq_length_filter.symm
  have one : (unit 0 : Vec K) ≠ 0 := fun h => by simpa using congrArg (·⟦0⟧) h
  refine ⟨_, kept ++ padding, ⟨⟨?_, fun u => ?_⟩, by grind, by grind, fun h shortest => ?_⟩, .rfl⟩
  · refine List.forall_mem_append.2 ⟨fewer.fits, fun t mem => ?_⟩
    rw [List.eq_of_mem_replicate mem]
    exact ⟨by simp only [space, Slices.restrict_n]; grind [Within, n], within_zero, within_zero⟩
  · ext
    rw [fewer.sum, sliceOf_append, entry_add, sliceOf.eq_1 _ padding, entry_sumOf,
      sumOf_zero (l := padding) fun t mem => by
        simp [List.eq_of_mem_replicate mem, Term.matrix, entry_outer], add_zero]
  · have := shortest _ fewer
    have := List.length_eq_countP_add_countP (l := ts) (·.a ≠ 0)
    refine ⟨(ts.filter fun t => ¬ decide (t.a ≠ 0)).map (·.matrix problem.core.rows), ?_,
      fun m mem => cpd.isPoint m (by simp only [space, Slices.restrict_rows]; grind),
      (lifts h).2.trans (List.forall_mem_map.2 fun t mem => .of_mem ?_)⟩
    rotate_left
    · rw [← List.map_append]
      exact List.mem_map_of_mem (by grind)
    rw [List.length_map, ← List.countP_eq_length_filter]
    have := (lifts h).1
    omega

/-- If no profile is possible, the lemma is true. -/
theorem holds (positive : 0 < problem.n) (refuted : ¬ problem.Possible []) :
    problem.fact.Holds problem.core := by
  unfold fact
  split
  · refine fun ts cpd short => Nat.lt_of_not_le fun few => refuted ?_
    exact possible_of_short positive (cpd.restrict problem.basis) (by rwa [List.countP_map])
      fun _ => ⟨by simpa, by rw [List.map_map]; exact cpd.spans⟩
  · refine fun ts cpd => Nat.lt_of_not_le fun few => refuted ?_
    exact possible_of_short positive cpd (Nat.le_trans List.countP_le_length few) (by grind)

theorem impossible (h : problem.space.Needs (problem.terms + 1)) : ¬ problem.Possible [] :=
  fun ⟨_, ts, solves, _⟩ => by
    have := h ts solves.cpd
    have := solves.length
    omega

/-- A symmetry that keeps the subspace, where it has the matrix `G`, permutes the profiles. -/
theorem HasProfile.moved {f : Vec K → Vec K} {G : List (Vec K)} (h : problem.HasProfile profile)
    (keeps : Keeps problem.core f) (onto : G.map (combine problem.basis) = problem.basis.map f)
    (injective : ∀ a, Within problem.n a → apply G a = 0 → a = 0) :
    problem.HasProfile (profile.map fun a => normal (apply G a)) := by
  obtain ⟨ts, solves, perm⟩ := h
  obtain ⟨change, back⟩ := keeps.back
  have cpd := solves.cpd.restrict G
  rw [space, Slices.restrict_restrict, onto] at cpd
  refine ⟨_, ⟨Slices.changed_eq back _ ▸ cpd.changed change, by simpa using solves.length, ?_,
    fun a b => ?_⟩, ?_⟩
  · simp only [List.forall_mem_map]
    exact fun t mem zero => solves.nonzero t mem <|
      injective _ (by simpa [space, n] using (solves.cpd.fits t mem).1) zero
  · refine ((solves.lifts a b).changed change).mono (.of_subset fun m mem => ?_) fun s mem => ?_
    · refine (congrArg (m ∈ ·) (cpd.matrices change)).mpr ?_
      simpa [Term.matrix] using mem
    · obtain ⟨u, rfl⟩ := exists_combine mem
      exact ((inSpan_combine _ (f u)).map change.linear).of_eq (back u)
  · simpa [Function.comp_def, Term.changed, (linear_apply G).normal] using
      perm.map fun a => normal (apply G a)

end Problem

end Mpicpd
