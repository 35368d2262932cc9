import Rules.Candidates
import Rules.Profiles

/-! The CPDs that a completion must refute, and why they may be taken in echelon form. -/

namespace Mpicpd

variable {K : Type} [Scalars K] [Packing K] {ts us : List (Term K)} {t : Term K} {a x : Vec K}

/-- The place of the first nonzero entry. -/
@[specialize] def pivot (x : Vec K) : Nat :=
  foldBelow (fun i later => if x⟦i⟧ = 0 then later else i) (Packing.size x) 0

theorem pivot_spec (nonzero : x ≠ 0) : x⟦pivot x⟧ ≠ 0 ∧ ∀ i < pivot x, x⟦i⟧ = 0 := by
  have (l : List Nat) :
      l.foldr (fun i later => if x⟦i⟧ = 0 then later else i) 0 = (l.find? (x⟦·⟧ ≠ 0)).getD 0 := by
    induction l <;> grind
  rw [pivot, foldBelow_eq, this]
  cases found : (List.range (Packing.size x)).find? (x⟦·⟧ ≠ 0) with
  | none => exact absurd (ext fun i => by have := within_size x i; grind) nonzero
  | some p => simp_all

/-- `x` is zero at `p`, and has an earlier pivot. -/
abbrev Precedes (x : Vec K) (p : Nat) : Prop := x⟦p⟧ = 0 ∧ take p x ≠ 0

/-- The vectors x of the terms with this functional. -/
def xsOf (a : Vec K) (ts : List (Term K)) : List (Vec K) := (ts.filter (·.a = a)).map (·.x)

theorem mem_xsOf : x ∈ xsOf a ts ↔ ∃ t ∈ ts, t.a = a ∧ t.x = x := by simp [xsOf, and_assoc]

/-- Terms with one functional may have any vectors x that span theirs. -/
theorem regroup {rows cols : Nat} {xs : List (Vec K)} (same : ∀ t ∈ ts, t.a = a ∧ Within cols t.y)
    (spans : Spans xs (ts.map (·.x))) :
    ∃ us : List (Term K), us.map (·.x) = xs ∧ (∀ t ∈ us, t.a = a ∧ Within cols t.y) ∧
      ∀ u, sliceOf rows us u = sliceOf rows ts u := by
  obtain ⟨pairs, rfl, within, sums⟩ := exists_coefficients (n := cols) xs id []
    (linear_sumOf ts fun t => linear_dot_smul t.y t.x)
    fun _ _ => .sumOf fun t mem => .smul (by simpa using spans _ (List.mem_map_of_mem mem)) _
  let us : List (Term K) := pairs.map fun p => ⟨a, p.2, p.1⟩
  have also : ∀ t ∈ us, t.a = a ∧ Within cols t.y := List.forall_mem_map.2 fun p mem =>
    ⟨rfl, within p mem⟩
  refine ⟨us, by simp [us], also, fun u => ext fun m => ?_⟩
  have entries {ts : List (Term K)} (same : ∀ t ∈ ts, t.a = a ∧ Within cols t.y) :
      (sliceOf rows ts u)⟦m⟧ = dot a u *
        (take rows (sumOf ts fun t => dot t.y (take cols (unit (m / rows))) • t.x))⟦m % rows⟧ := by
    induction ts with
    | nil => simp [sliceOf]
    | cons t ts ih =>
      have : dot t.y (take cols (unit (m / rows))) = t.y⟦m / rows⟧ := by
        rw [← combine_identity, ← apply_dot, apply_identity, (same t (by simp)).2.take_eq, dot_unit]
      rw [sliceOf_cons, entry_add, ih (by grind), sumOf_cons, this, (same t (by simp)).1,
          entry_smul,
        Term.matrix, entry_outer]
      simp only [entry_take, entry_add, entry_smul]
      grind
  rw [entries same, entries also, eq_of_sub_eq_zero (inSpan_nil.1 (sums _ within_take))]
  simp [us]

/-- The tensor of a lemma, and for `lifts` the slices of the core, in the same basis. -/
structure Setting (K : Type) [Scalars K] [Packing K] where
  tensor : Slices K
  whole : List (Vec K)
  spare : Nat

/-- A shortest CPD with this profile. -/
structure Setting.Solves (s : Setting K) (profile : List (Vec K)) (ts : List (Term K)) : Prop where
  cpd : s.tensor.CPD ts
  functionals : (ts.map (·.a)).Perm profile
  shortest : s.tensor.Needs profile.length
  lifts : Lifts s.tensor.rows s.tensor.cols s.whole s.spare (ts.map (·.matrix s.tensor.rows))

/-- A term on the path, and whether it binds the later ones with its functional. -/
structure Fixed (K : Type) [Scalars K] [Packing K] where
  term : Term K
  binds : Bool
  deriving DecidableEq

variable {s : Setting K} {profile : List (Vec K)} {path : List (Fixed K)}

/-- The open terms `ts` complete those on the path. -/
structure Setting.Completes (s : Setting K) (profile : List (Vec K)) (path : List (Fixed K))
    (ts : List (Term K)) : Prop where
  solves : s.Solves profile (path.map (·.term) ++ ts)
  bound : ∀ f ∈ path, f.binds → ∀ x, InSpan (xsOf f.term.a ts) x → x ≠ 0 →
    Precedes x (pivot f.term.x)

def Setting.Possible (s : Setting K) (profile : List (Vec K)) (path : List (Fixed K)) : Prop :=
  ∃ ts, s.Completes profile path ts

namespace Setting

theorem Solves.perm (h : s.Solves profile ts) (perm : ts.Perm us) : s.Solves profile us :=
  ⟨h.cpd.perm perm, (perm.map _).symm.trans h.functionals, h.shortest,
    h.lifts.mono (.of_subset fun _ => (perm.map _).mem_iff.1)⟩

theorem Solves.nonzero (h : s.Solves profile (t :: ts)) : t.x ≠ 0 ∧ t.y ≠ 0 :=
  h.cpd.nonzero (by simpa [← h.functionals.length_eq] using h.shortest)

/-- The same product, with a normal x. -/
@[inline] def _root_.Mpicpd.normalPair (x y : Vec K) : Vec K × Vec K :=
  let scaled := normal x
  (scaled, if scaled = x then y else x⟦top x⟧ • y)

theorem Solves.scaled (h : s.Solves profile (t :: ts)) :
    s.Solves profile (⟨t.a, normal t.x, (normalPair t.x t.y).2⟩ :: ts) := by
  unfold normalPair
  dsimp only
  split
  · rwa [‹normal t.x = t.x›]
  have same : Term.matrix s.tensor.rows ⟨t.a, normal t.x, t.x⟦top t.x⟧ • t.y⟩ =
      t.matrix s.tensor.rows := by
    rw [Term.matrix, (linear_outer _ _).smul, ← (linear_outer_left _ _).smul, ← eq_smul_normal]; rfl
  obtain ⟨⟨ha, hx, hy⟩, others⟩ := List.forall_mem_cons.1 h.cpd.fits
  exact ⟨⟨List.forall_mem_cons.2 ⟨⟨ha, hx.normal, hy.smul _⟩, others⟩,
    fun u => by rw [h.cpd.sum, sliceOf_cons, sliceOf_cons, same]⟩, h.functionals, h.shortest,
    by rw [List.map_cons, same]; exact h.lifts⟩

/-- With no lift to keep, the open terms with one functional may have any basis as their x. -/
theorem Completes.rebased (h : s.Completes profile path ts) (free : s.whole = [])
    {xs : List (Vec K)} (spans : Spans xs (xsOf a ts)) (inside : Spans (xsOf a ts) xs)
    (short : xs.length ≤ (xsOf a ts).length) :
    ∃ us, us.map (·.x) = xs ∧ (∀ t ∈ us, t.a = a) ∧
      s.Completes profile path (us ++ ts.filter fun t => !decide (t.a = a)) := by
  have fits t (mem : t ∈ ts) := h.solves.cpd.fits t (List.mem_append_right _ mem)
  obtain ⟨us, rfl, same, sums⟩ := regroup (a := a) (rows := s.tensor.rows) (cols := s.tensor.cols)
    (ts := ts.filter (·.a = a)) (fun t mem => by grind [Slices.Fits]) spans
  have old := h.solves.perm ((List.filter_append_perm (·.a = a) ts).symm.append_left _)
  have cpd : s.tensor.CPD (path.map (·.term) ++ (us ++ ts.filter fun t => !decide (t.a = a))) := by
    refine ⟨fun t mem => ?_, fun u => by simp only [old.cpd.sum, sliceOf_append, sums]⟩
    by_cases new : t ∈ us
    · obtain ⟨first, mem⟩ := List.exists_mem_of_length_pos (l := xsOf a ts) (by grind)
      exact ⟨by grind [mem_xsOf, Slices.Fits],
        (inside _ (List.mem_map_of_mem new)).within (by grind [mem_xsOf, Slices.Fits]),
          (same t new).2⟩
    · exact old.cpd.fits t (by grind)
  have : us.map (·.a) = (ts.filter (·.a = a)).map (·.a) := by
    rw [List.map_eq_replicate_iff.2 fun t mem => (same t mem).1,
      List.map_eq_replicate_iff (b := a).2 (by simp)]
    have := old.shortest _ cpd
    have := old.functionals.length_eq
    simp only [xsOf, List.length_map, List.length_append] at *
    congr 1
    omega
  refine ⟨us, rfl, fun t mem => (same t mem).1,
    ⟨cpd, by simpa only [List.map_append, this] using old.functionals, old.shortest, free ▸ .nil⟩,
    fun f mem binds x span => h.bound f mem binds x (span.trans fun x mem => ?_)⟩
  obtain ⟨t, ht, eq, rfl⟩ := mem_xsOf.1 mem
  rcases List.mem_append.1 ht with mem | mem
  · exact eq ▸ (same t mem).1 ▸ inside _ (List.mem_map_of_mem mem)
  · exact .of_mem (mem_xsOf.2 ⟨t, by grind⟩)

/-- Among the x that the terms with a functional span, one with the latest pivot can come first. -/
theorem Completes.echelon (h : s.Completes profile path ts) (free : s.whole = []) (mem : t ∈ ts) :
    ∃ first rest, first.a = t.a ∧ normal first.x = first.x ∧
        s.Completes profile path (first :: rest) ∧
      ∀ x, InSpan (xsOf t.a rest) x → x ≠ 0 → Precedes x (pivot first.x) := by
  let X := xsOf t.a ts
  have nonzero := (h.solves.perm (List.perm_cons_erase (List.mem_append_right _ mem))).nonzero.1
  obtain ⟨b, ⟨inside, nonzero, same⟩, latest⟩ := exists_greatest pivot
    (P := fun x => InSpan X x ∧ x ≠ 0 ∧ normal x = x) (a := normal t.x)
    ⟨inSpan_normal.2 (.of_mem (mem_xsOf.2 ⟨t, mem, rfl, rfl⟩)), by
      simpa, normal_normal⟩ s.tensor.rows
    fun x ⟨span, nonzero, _⟩ => Nat.le_of_not_lt fun _ => (pivot_spec nonzero).1 <|
      span.within (List.forall_mem_map.2 fun t mem =>
        (h.solves.cpd.fits t (List.mem_append_right _ (List.mem_filter.1 mem).1)).2.1) _ (by omega)
  have lead := (pivot_spec nonzero).1
  obtain ⟨bs, sub, length, spans⟩ := exists_extension [b] X
  let cleared (x : Vec K) := x - (x⟦pivot b⟧ * b⟦pivot b⟧⁻¹) • b
  have rest : Spans X (bs.map cleared) :=
    List.forall_mem_map.2 fun x mem => (InSpan.of_mem (sub mem)).sub (inside.smul _)
  obtain ⟨us, eq, all, completes⟩ := h.rebased free (a := t.a) (xs := b :: bs.map cleared)
    ((spans_append.1 spans).1.trans <| spans_append.2
      ⟨fun x mem => inSpan_cons.2 ⟨_, .of_mem (List.mem_map_of_mem (f := cleared) mem)⟩,
        .of_subset⟩)
    (spans_cons.2 ⟨inside, rest⟩) (by
      have := (spans_append.2 ⟨.of_subset (us := X),
        spans_cons.2 ⟨inside, .of_subset (us := [])⟩⟩).rank_le_length
      simp [rank_cons, nonzero, X] at length this ⊢
      omega)
  obtain _ | ⟨first, us⟩ := us
  · simp at eq
  obtain ⟨rfl, eq⟩ := List.cons.inj eq
  refine ⟨first, _, all _ (by simp), same, completes, fun x span nonzero => ?_⟩
  replace span : InSpan (bs.map cleared) x := span.mono (by rw [← eq]; simp [mem_xsOf]; grind)
  have zero : x⟦pivot first.x⟧ = 0 := span.entry_eq_zero (List.forall_mem_map.2 (by grind))
  have earlier := latest (normal x) ⟨inSpan_normal.2 (span.trans rest), by simpa, normal_normal⟩
  have lead := (pivot_spec (x := normal x) (by simpa)).1
  generalize pivot (normal x) = p at *
  rw [normal_eq] at lead
  exact ⟨zero, fun empty => by have := congrArg (·⟦p⟧) empty; grind⟩

/-- Any open functional can be that of the next term, whose x then obeys the terms that bind. -/
theorem Completes.next (h : s.Completes profile path ts) (open_ : a ∈ ts.map (·.a)) (binds : Bool)
    (free : binds → s.whole = []) :
    ∃ x y, normal x = x ∧ s.Possible profile (⟨⟨a, x, y⟩, binds⟩ :: path) ∧
      ∀ f ∈ path, f.binds → f.term.a = a → Precedes x (pivot f.term.x) := by
  obtain ⟨t, mem, rfl⟩ := List.mem_map.1 open_
  obtain ⟨first, rest, eq, completes, last⟩ : ∃ first rest, first.a = t.a ∧
      s.Completes profile path (first :: rest) ∧
      (binds → ∀ x, InSpan (xsOf t.a rest) x → x ≠ 0 → Precedes x (pivot (normal first.x))) := by
    cases binds
    · have perm := List.perm_cons_erase mem
      exact ⟨t, ts.erase t, rfl, ⟨h.solves.perm (perm.append_left _), fun f mem binds x span =>
        h.bound f mem binds x (span.mono fun _ => ((perm.filter _).map _).mem_iff.2)⟩, by simp⟩
    · obtain ⟨first, rest, eq, same, completes, last⟩ := h.echelon (free rfl) mem
      exact ⟨first, rest, eq, completes, fun _ => by rwa [same]⟩
  have solves := (completes.solves.perm List.perm_middle).scaled
  refine ⟨_, _, normal_normal,
      ⟨rest, eq ▸ solves, List.forall_mem_cons.2 ⟨last, fun f mem binds x span =>
    completes.bound f mem binds x (span.mono (by grind [mem_xsOf]))⟩⟩, fun f mem binds same => ?_⟩
  exact completes.bound f mem binds _
    (inSpan_normal.2 (.of_mem (mem_xsOf.2 ⟨first, by grind⟩))) solves.nonzero.1

end Setting

end Mpicpd
