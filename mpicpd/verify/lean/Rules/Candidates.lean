import Algebra.Lines

/-! Which x yᵀ can be the next term of a completion, by the ranks of its residual's slices. -/

namespace Mpicpd

variable {K : Type} [Scalars K] [Packing K] {cs : List (Vec K)} {value : K} {weight : Nat}
variable {x y z : Vec K}

/-- The matrix with the columns `cs` is a sum of `weight` products, and one is `value` times x yᵀ.
So the columns of the others' sum lie in the span of fewer vectors. -/
def Lowers (cs : List (Vec K)) (value : K) (weight : Nat) (x y : Vec K) : Prop :=
  ∃ others : List (Vec K), others.length < weight ∧
    ∀ z, InSpan others (combine cs z - (value * dot y z) • x)

theorem spans_of_combine {others : List (Vec K)} (hx : InSpan others x)
    (h : ∀ z, InSpan others (combine cs z - (value * dot y z) • x)) : Spans others (x :: cs) :=
  spans_cons.2 ⟨hx, fun _ mem => by
    obtain ⟨z, rfl⟩ := exists_combine mem
    exact ((h z).add_smul (value * dot y z) hx).of_eq⟩

/-- If the rank is the weight, x lies in the column space. -/
theorem Lowers.inSpan (h : Lowers cs value weight x y) (tight : weight ≤ rank cs) :
    InSpan cs x := by
  obtain ⟨others, _, h⟩ := h
  have := (spans_of_combine (others := x :: others) (.of_mem (by simp)) fun z =>
    (h z).mono).rank_le_length
  grind [rank_cons]

/-- If x and the columns need all the products, each relation among them is an equation on y. -/
theorem Lowers.equation (h : Lowers cs value weight x y) (full : weight ≤ rank (x :: cs)) {c : K}
    (relation : combine cs z = c • x) : value * dot y z = c := Classical.byContradiction fun _ => by
  obtain ⟨others, _, h⟩ := h
  have hx : InSpan others x := .of_smul (c := c - value * dot y z) (h z).of_eq (by grind)
  have := (spans_of_combine hx h).rank_le_length
  omega

/-- Spans some of the z for which the columns' combination is zero. -/
@[specialize] def relations (tags : Echelon K) (cols : Nat) : List (Vec K) :=
  tags.rows.filter (Within cols ·)

theorem combine_relation (mem : z ∈ relations (echelon (tagged cs)) cs.length) :
    combine cs z = 0 := by
  obtain ⟨mem, within⟩ := List.mem_filter.1 mem
  replace within : Within cs.length z := of_decide_eq_true within
  rw [← within.take_eq, ← drop_of_inSpan_tagged (spans_rows _ _ mem), drop_eq_zero.2 within]

variable (Open : Vec K → Vec K → Prop)

/-- Narrows the y that may go with an x. -/
structure Test where
  run : Vec K → Coset K → Option (Coset K)
  keeps : ∀ x y ys, Open x y → ys.Holds y → ∃ fewer, run x ys = some fewer ∧ fewer.Holds y

/-- Each possible term has its vectors in these spans, and passes the tests. -/
structure Sieve where
  (xs ys : List (Vec K))
  tests : List (Test Open)
  holds : ∀ x y, Open x y → InSpan xs x ∧ InSpan ys y

variable {Open}

@[inline] def Sieve.isEmpty (sieve : Sieve Open) : Bool := sieve.xs.isEmpty || sieve.ys.isEmpty

/-- Adds what one slice of the residual says, if its rank is its weight or one less. -/
@[specialize] def Sieve.add (sieve : Sieve Open) (cs : List (Vec K)) (value : K) (weight : Nat)
    (nonzero : value ≠ 0) (lowers : ∀ x y, Open x y → Lowers cs value weight x y) : Sieve Open :=
  let span := echelon cs
  if far : span.size + 1 < weight then sieve else
  let tags := echelon (tagged cs)
  let cols := cs.length
  let zs := relations tags cols
  have orthogonal {x y} (h : Open x y) (full : weight ≤ rank (x :: cs)) : apply zs y = 0 :=
    apply_eq_zero.2 fun z mem => by
      simpa [nonzero] using (lowers x y h).equation (c := 0) full
        (by simpa using combine_relation mem)
  if tight : weight ≤ span.size then
    have full {x} : weight ≤ rank (x :: cs) := by rw [rank_cons]; exact Nat.le_add_right_of_le tight
    { xs := kernel span.reduce sieve.xs
      ys := if zs.isEmpty then sieve.ys else kernel (apply zs) sieve.ys
      holds x y h := by
        obtain ⟨hx, hy⟩ := sieve.holds x y h
        refine ⟨inSpan_kernel span.linear_reduce hx
          (reduce_eq_zero.2 ((lowers x y h).inSpan tight)), ?_⟩
        split
        · exact hy
        · exact inSpan_kernel (linear_apply zs) hy (orthogonal h full)
      tests := (· :: sieve.tests) {
        run x ys :=
          let z := tags.residue cols x
          if Within cols z then ys.impose z (-value⁻¹) else some ys
        keeps x y ys h holds := by
          dsimp only
          split
          · rename_i within
            have solved := drop_residue cs x
            dsimp only at solved
            rw [drop_eq_zero.2 within, within.take_eq] at solved
            have := (lowers x y h).equation (c := -1) (z := tags.residue cols x) full <| ext
                fun i => by
              have := congrArg (·⟦i⟧) solved
              grind
            exact (show dot (tags.residue cols x) y = -value⁻¹ by grind [dot_comm]) ▸ holds.impose _
          · exact ⟨ys, rfl, holds⟩ } }
  else
    { sieve with tests := sieve.tests ++ [{
        run x ys := if span.reduce x = 0 then some ys else zs.foldlM (·.impose · 0) ys
        keeps x y ys h holds := by
          split
          · exact ⟨ys, rfl, holds⟩
          have zero := apply_eq_zero.1 <| orthogonal h <| by
            rw [rank_cons, if_neg (mt reduce_eq_zero.2 ‹_›)]
            exact Nat.le_of_not_lt far
          generalize zs = zs at zero
          induction zs generalizing ys with
          | nil => exact ⟨ys, rfl, holds⟩
          | cons z zs ih =>
            obtain ⟨part, eq, holds⟩ := holds.impose z
            rw [dot_comm, zero z (by simp)] at eq
            simpa [eq] using ih part holds (by grind) }] }

@[inline] def runTests (tests : List (Test Open)) (x : Vec K) (ys : Coset K) : Option (Coset K) :=
  tests.foldlM (fun ys test => test.run x ys) ys

/-- Whether `p` holds of all that pass the sieve, and whose x is normal and `allowed`. -/
@[inline] def Sieve.all (sieve : Sieve Open) (allowed : Vec K → Bool) (p : Vec K → Vec K → Bool) :
    Bool :=
  sieve.isEmpty || (linesOf sieve.xs).all fun x =>
    let x := normal x
    x = 0 || !allowed x || (runTests sieve.tests x ⟨0, sieve.ys⟩).all fun ys =>
      (coset ys.directions ys.origin).all fun y => y = 0 || p x y

theorem Sieve.of_all {sieve : Sieve Open} {allowed p} (all : sieve.all allowed p) (h : Open x y)
    (nonzero : x ≠ 0 ∧ y ≠ 0) (same : normal x = x) (ok : allowed x) : p x y := by
  obtain ⟨hx, hy⟩ := sieve.holds x y h
  obtain ⟨line, mem, eq⟩ := exists_line hx nonzero.1
  have passes (tests : List (Test Open)) (ys : Coset K) (holds : ys.Holds y) :
      ∃ fewer, runTests tests x ys = some fewer ∧ fewer.Holds y := by
    induction tests generalizing ys with
    | nil => exact ⟨ys, rfl, holds⟩
    | cons test _ ih =>
      obtain ⟨part, eq, holds⟩ := test.keeps x y ys h holds
      simpa [runTests, eq] using ih part holds
  obtain ⟨ys, passed, holds⟩ := passes sieve.tests ⟨0, sieve.ys⟩ (by simpa [Coset.Holds])
  simp only [Sieve.all, isEmpty, Bool.or_eq_true, List.isEmpty_iff, List.all_eq_true] at all
  rcases all with (empty | empty) | all
  · simp_all
  · simp_all
  · have := all line mem
    simp [eq, same, nonzero, ok, passed] at this
    simpa [nonzero] using this y (mem_coset.2 holds)

/-- Whether a span is short enough to list. -/
@[inline] def Sieve.listable (sieve : Sieve Open) : Bool :=
  sieve.isEmpty || max sieve.xs.length sieve.ys.length ≤ 3 ||
    order K ^ max sieve.xs.length sieve.ys.length ≤ longestList

end Mpicpd
