import Tensors.Axes

/-! The rule `count`: the ranks of M(a) add up to at least the rank of Σ M_i ⊗ S_i. Here `M` lists
the columns, and gives each as its values in M_1, M_2, …. -/

namespace Mpicpd

variable {K : Type} [Scalars K] [Packing K] {S : Slices K} {ts : List (Term K)}

@[inline] def rankAt (M : List (List (Vec K))) (a : Vec K) : Nat := rank (M.map (combine · a))

/-- The rank of the sum of the M_i ⊗ S_i, where each M_i has `height` rows. -/
@[specialize] def jointRank (height : Nat) (M : List (List (Vec K))) (S : Slices K) : Nat :=
  rank <| M.flatMap fun values => (List.range S.cols).map fun k =>
    sumOf (List.range values.length) fun i =>
      outer height (values.getD i 0) (column S.rows (S.list.getD i 0) k)

theorem Slices.CPD.jointRank_le (cpd : S.CPD ts) (height : Nat) (M : List (List (Vec K))) :
    jointRank height M S ≤ sumOf ts fun t => rankAt M t.a := by
  let basis (t : Term K) := (echelon (M.map (combine · t.a))).rows
  have length (e : Echelon K) : e.rows.length = e.size := by
    induction e <;> simp [Echelon.rows, Echelon.size, *]
  refine Nat.le_trans (Spans.rank_le_length
    (vs := ts.flatMap fun t => (basis t).map (outer height · t.x)) ?_)
    (by simp only [Nat.length_flatMap, List.length_map, basis, length]; exact Nat.le_refl _)
  refine List.forall_mem_flatMap.2 fun values mem => List.forall_mem_map.2 fun k _ => ?_
  refine InSpan.of_eq
      (.sumOf (l := ts) (f := fun t => t.y⟦k⟧ • outer height (combine values t.a) t.x)
    fun t ht => .smul ?_ _) ?_
  · exact (rows_spans _ _ (List.mem_map_of_mem (f := (combine · t.a)) mem)).image
        (linear_outer_left height t.x)
      fun b hb => .of_mem
        (List.mem_flatMap.2 ⟨t, ht, List.mem_map_of_mem (f := (outer height · t.x)) hb⟩)
  simp only [← combine_unit S.list, cpd.sum]
  have fits := cpd.fits
  clear cpd
  ext m
  induction ts with
  | nil => simp [sliceOf, (linear_column _ k).zero, (linear_outer _ _).zero, sumOf_zero]
  | cons t ts ih =>
    rw [sumOf_cons, entry_add, ih (by grind), combine_eq, (linear_outer_left _ _).sumOf]
    simp only [sliceOf_cons, (linear_column _ k).add, (linear_column _ k).smul, Term.matrix,
      column_outer (fits t (by simp)).2.1, (linear_outer _ _).add, (linear_outer _ _).smul,
      (linear_outer_left _ _).smul, entry_sumOf, entry_smul, entry_add, dot_unit]
    clear ih
    induction List.range values.length with
    | nil => simp
    | cons _ _ ih => simp only [sumOf_cons]; grind

end Mpicpd
