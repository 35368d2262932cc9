import Algebra.Matrices

/-! A tensor as the list of its slices, its CPDs, and the maps that take CPDs to CPDs. -/

namespace Mpicpd

variable {K : Type} [Scalars K] [Packing K]

structure Slices (K : Type) [Scalars K] [Packing K] where
  (rows cols : Nat)
  list : List (Vec K)
  deriving DecidableEq

/-- The term a ⊗ x ⊗ y. Its functional is `a`. -/
structure Term (K : Type) [Scalars K] [Packing K] where
  (a x y : Vec K)
  deriving DecidableEq

variable {T S : Slices K} {ts us : List (Term K)} {t : Term K} {b : Nat}

@[inline] def Term.matrix (rows : Nat) (t : Term K) : Vec K := outer rows t.x t.y

/-- The slice at `u` of the sum of the terms. -/
def sliceOf (rows : Nat) (ts : List (Term K)) (u : Vec K) : Vec K :=
  sumOf ts fun t => dot t.a u • t.matrix rows

theorem linear_sliceOf (rows : Nat) (ts : List (Term K)) : Linear (sliceOf rows ts) :=
  linear_sumOf ts fun _ => linear_dot_smul _ _

theorem sliceOf_cons (rows : Nat) (u : Vec K) :
    sliceOf rows (t :: ts) u = dot t.a u • t.matrix rows + sliceOf rows ts u := rfl

theorem sliceOf_append (rows : Nat) (u : Vec K) :
    sliceOf rows (ts ++ us) u = sliceOf rows ts u + sliceOf rows us u := by
  ext
  simp [sliceOf, sumOf_append]

def entryOf (ts : List (Term K)) (i j k : Nat) : K := sumOf ts fun t => t.a⟦i⟧ * t.x⟦j⟧ * t.y⟦k⟧

theorem entry_sliceOf {rows : Nat} (within : ∀ t ∈ ts, Within rows t.x) (i m : Nat) :
    (sliceOf rows ts (unit i))⟦m⟧ = entryOf ts i (m % rows) (m / rows) := by
  rw [sliceOf, entry_sumOf]
  refine sumOf_congr fun t mem => ?_
  simp only [Term.matrix, entry_smul, entry_outer, (within t mem).take_eq, dot_unit]
  grind

namespace Slices

@[inline] def n (T : Slices K) : Nat := T.list.length

def Fits (T : Slices K) (t : Term K) : Prop :=
  Within T.n t.a ∧ Within T.rows t.x ∧ Within T.cols t.y

structure CPD (T : Slices K) (ts : List (Term K)) : Prop where
  fits : ∀ t ∈ ts, T.Fits t
  sum : ∀ u, combine T.list u = sliceOf T.rows ts u

/-- The rank is at least `bound`. -/
def Needs (T : Slices K) (bound : Nat) : Prop := ∀ ts, T.CPD ts → bound ≤ ts.length

theorem Needs.of_le {c : Nat} (h : T.Needs b) (le : c ≤ b) : T.Needs c :=
  fun ts cpd => Nat.le_trans le (h ts cpd)

theorem Needs.max {c : Nat} (h : T.Needs b) (g : T.Needs c) : T.Needs (max b c) :=
  fun ts cpd => Nat.max_le.2 ⟨h ts cpd, g ts cpd⟩

theorem CPD.perm (h : T.CPD ts) (perm : ts.Perm us) : T.CPD us :=
  ⟨fun t mem => h.fits t (perm.mem_iff.2 mem), fun u => by
    ext
    simp only [h.sum, sliceOf, entry_sumOf, sumOf_perm perm]⟩

/-- Terms that are zero may be left out. -/
theorem CPD.filter (h : T.CPD ts) (keep : Term K → Bool)
    (zero : ∀ t ∈ ts, ¬ keep t → ∀ u, dot t.a u • t.matrix T.rows = 0) :
    T.CPD (ts.filter keep) := by
  refine ⟨by grind [h.fits], fun u => ?_⟩
  rw [h.sum]
  clear h
  induction ts with
  | nil => rfl
  | cons t ts ih => by_cases keep t <;> simp_all [sliceOf_cons]

/-- No term of a shortest CPD is zero. -/
theorem CPD.nonzero (h : T.CPD (t :: ts)) (shortest : T.Needs (ts.length + 1)) :
    t.x ≠ 0 ∧ t.y ≠ 0 := by
  have : t.matrix T.rows ≠ 0 := fun zero => by
    have := shortest ts ⟨by grind [h.fits], fun u => by simp [h.sum, sliceOf_cons, zero]⟩
    omega
  grind [Term.matrix, (linear_outer T.rows t.x).zero, (linear_outer_left T.rows t.y).zero]

theorem CPD.spans (h : T.CPD ts) : Spans (ts.map (·.matrix T.rows)) T.list := fun s mem => by
  obtain ⟨u, rfl⟩ := exists_combine mem
  exact h.sum u ▸ .sumOf fun t mem => .smul (.of_mem (List.mem_map_of_mem mem)) _

theorem CPD.isPoint (h : T.CPD ts) : ∀ m ∈ ts.map (·.matrix T.rows), IsPoint T.rows T.cols m :=
  List.forall_mem_map.2 fun t mem => ⟨_, _, (h.fits t mem).2.1, (h.fits t mem).2.2, rfl⟩

theorem needs_rank (T : Slices K) : T.Needs (rank T.list) :=
  fun _ h => by simpa using h.spans.rank_le_length

/-- If points and some other matrices span the slices, then the points have functionals. -/
theorem exists_terms {points rest : List (Vec K)} (each : ∀ m ∈ points, IsPoint T.rows T.cols m)
    (spans : Spans (points ++ rest) T.list) :
    ∃ ts : List (Term K), ts.length = points.length ∧ (∀ t ∈ ts, T.Fits t) ∧
      ∀ u, Within T.n u → InSpan rest (combine T.list u - sliceOf T.rows ts u) := by
  obtain ⟨xys, rfl, within⟩ : ∃ xys : List (Vec K × Vec K),
      xys.map (fun p => outer T.rows p.1 p.2) = points ∧
      ∀ p ∈ xys, Within T.rows p.1 ∧ Within T.cols p.2 := by
    clear spans
    induction points with
    | nil => exact ⟨[], by simp⟩
    | cons m _ ih =>
      obtain ⟨x, y, _⟩ := each m (by simp)
      obtain ⟨xys, _⟩ := ih (by grind)
      exact ⟨(x, y) :: xys, by grind⟩
  obtain ⟨pairs, rfl, fit, sums⟩ := exists_coefficients (n := T.n) xys _ rest
      (linear_combine T.list)
    fun i _ => (inSpan_combine _ _).trans spans
  exact ⟨pairs.map fun p => ⟨p.1, p.2.1, p.2.2⟩, by simp,
    List.forall_mem_map.2 fun p mem => ⟨fit p mem, within p.2 (List.mem_map_of_mem mem)⟩,
    by simpa [sliceOf, Term.matrix] using sums⟩

theorem cpd_of_within (fits : ∀ t ∈ ts, T.Fits t)
    (sum : ∀ i < T.n, combine T.list (unit i) = sliceOf T.rows ts (unit i)) : T.CPD ts := by
  refine ⟨fits, (linear_combine _).ext (linear_sliceOf _ _) fun i => ?_⟩
  by_cases lt : i < T.n
  · exact sum i lt
  ext
  rw [sliceOf, entry_sumOf, sumOf_zero fun t mem => by simp [(fits t mem).1 i (by omega)]]
  simp [List.getElem?_eq_none (Nat.le_of_not_lt lt)]

theorem Needs.le_points {points : List (Vec K)} (h : T.Needs b)
    (each : ∀ m ∈ points, IsPoint T.rows T.cols m) (spans : Spans points T.list) :
    b ≤ points.length := by
  obtain ⟨ts, length, fits, sums⟩ := exists_terms (rest := []) each (by simpa)
  refine length ▸ h ts (cpd_of_within fits fun i _ => ?_)
  exact eq_of_sub_eq_zero (inSpan_nil.1 (sums (unit i) (by grind [Within])))

/-- The tensor whose slices are the combinations that the rows of `A` give. -/
@[specialize] def restrict (T : Slices K) (A : List (Vec K)) : Slices K :=
  { T with list := A.map (combine T.list) }

@[simp] theorem restrict_rows (A) : (T.restrict A).rows = T.rows := rfl
@[simp] theorem restrict_cols (A) : (T.restrict A).cols = T.cols := rfl
@[simp] theorem restrict_n (A) : (T.restrict A).n = A.length := by simp [restrict, n]

theorem restrict_restrict (A B : List (Vec K)) :
    (T.restrict A).restrict B = T.restrict (B.map (combine A)) := by
  simp [restrict, (linear_combine T.list).combine]

theorem restrict_identity (T : Slices K) : T.restrict (identity T.n) = T := by
  simp only [restrict, identity, n, mapBelow_eq]
  congr
  exact List.ext_getElem (by simp) (by simp +contextual)

theorem CPD.restrict (h : T.CPD ts) (A : List (Vec K)) :
    (T.restrict A).CPD (ts.map fun t => { t with a := apply A t.a }) :=
  ⟨List.forall_mem_map.2 fun t mem => ⟨by simpa using within_apply A t.a, (h.fits t mem).2⟩,
   fun u => by
    simp [Slices.restrict, (linear_combine T.list).combine, h.sum, sliceOf, apply_dot, Term.matrix]⟩

/-- Only the terms that are nonzero on a subspace count towards its rank. -/
theorem Needs.le_countP {A : List (Vec K)} (h : (T.restrict A).Needs b) (cpd : T.CPD ts) :
    b ≤ ts.countP (apply A ·.a ≠ 0) := by
  have := h _ ((cpd.restrict A).filter (·.a ≠ 0) (by simp +contextual [-List.mem_map]))
  rwa [← List.countP_eq_length_filter, List.countP_map] at this

theorem Needs.of_restrict {A : List (Vec K)} (h : (T.restrict A).Needs b) : T.Needs b :=
  fun _ cpd => Nat.le_trans (h.le_countP cpd) List.countP_le_length

variable {r c : Nat}

@[inline] def changed (T : Slices K) (f : Change K T.rows T.cols r c) : Slices K :=
  ⟨r, c, T.list.map f.matrix⟩

def _root_.Mpicpd.Term.changed {r₀ c₀ : Nat} (f : Change K r₀ c₀ r c) (t : Term K) : Term K :=
  ⟨t.a, f.left t.x t.y, f.right t.x t.y⟩

theorem CPD.matrices (h : T.CPD ts) (f : Change K T.rows T.cols r c) :
    (ts.map (·.changed f)).map (·.matrix r) = (ts.map (·.matrix T.rows)).map f.matrix := by
  simp only [List.map_map, List.map_inj_left]
  exact fun t mem => (f.product (h.fits t mem).2.1 (h.fits t mem).2.2).2.2.symm

theorem CPD.changed (h : T.CPD ts) (f : Change K T.rows T.cols r c) :
    (T.changed f).CPD (ts.map (·.changed f)) := by
  have each t mem := f.product (h.fits t mem).2.1 (h.fits t mem).2.2
  refine ⟨List.forall_mem_map.2 fun t mem => ?_, fun u => ?_⟩
  · exact ⟨by simpa [Slices.changed, n, Term.changed] using (h.fits t mem).1, (each t mem).1,
      (each t mem).2.1⟩
  · simp only [Slices.changed, f.linear.combine, h.sum, sliceOf, f.linear.sumOf, sumOf_map]
    exact sumOf_congr fun t mem => by rw [f.linear.smul, Term.matrix, (each t mem).2.2]; rfl

theorem Needs.of_changed {f : Change K T.rows T.cols r c} (h : (T.changed f).Needs b) : T.Needs b :=
  fun _ cpd => by simpa using h _ (cpd.changed f)

theorem changed_restrict (f : Change K T.rows T.cols r c) (A : List (Vec K)) :
    (T.changed f).restrict A = (T.restrict A).changed f := by
  simp [restrict, changed, f.linear.combine]

end Slices

end Mpicpd
