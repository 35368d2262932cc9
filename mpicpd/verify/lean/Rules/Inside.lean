import Rules.Term

/-! The rule `inside`: all the terms lie in a known space, whose points miss a slice. -/

namespace Mpicpd

variable {K : Type} [Scalars K] [Packing K]

/-- Checks that the points in the span of `U` do not span the slices. -/
@[specialize] def missesSlice (rows cols : Nat) (U slices : List (Vec K)) :
    Check (PLift (∀ points, (∀ m ∈ points, IsPoint rows cols m) → Spans U points →
      ¬ Spans points slices)) := do
  let ⟨xs, all⟩ ← someLines (identity rows : List (Vec K))
  let table := productTable rows cols (echelon U).reduce
  let units : List (Vec K) := identity cols
  let inside := xs.flatMap fun x =>
    (kernel (combine (table.map (combine · x))) units).map (outer rows x)
  let ⟨missed⟩ ← require (¬ Spans inside slices) "the rule does not exclude a CPD"
  return ⟨fun points each within spans => missed <| spans.trans fun m mem => by
    obtain ⟨x, y, hx, hy, rfl⟩ := each m mem
    by_cases zero : x = 0
    · exact InSpan.zero.of_eq (by rw [zero, (linear_outer_left rows y).zero])
    obtain ⟨u, line, same⟩ := exists_line (inSpan_identity.2 hx) zero
    have swap {ms} : InSpan ms (outer rows u y) ↔ InSpan ms (outer rows x y) := by
      rw [← inSpan_normal, ← (linear_outer_left rows y).normal, same,
        (linear_outer_left rows y).normal, inSpan_normal]
    refine swap.1 <| InSpan.image (inSpan_kernel (linear_combine (table.map (combine · u)))
      (inSpan_identity.2 hy) ?_) (linear_outer rows u) fun z mem =>
        .of_mem (List.mem_flatMap.2 ⟨u, all ▸ line, List.mem_map_of_mem mem⟩)
    rw [combine_productTable (Echelon.linear_reduce _)
      (inSpan_identity.1 (inSpan_of_mem_linesOf line)) hy]
    exact reduce_eq_zero.2 (swap.2 (within _ mem))⟩

namespace Completion

variable {s : Setting K} {profile : List (Vec K)} {path : List (Fixed K)}

theorem apply_sliceOf {T : Slices K} {ts : List (Term K)} (fits : ∀ t ∈ ts, T.Fits t)
    (v z : Vec K) :
    apply (columns T.rows T.cols (sliceOf T.rows ts v)) z =
      sumOf ts fun t => (dot t.a v * dot t.x z) • t.y := by
  rw [sliceOf, (linear_apply_columns z).sumOf]
  exact sumOf_congr fun t mem => by
    rw [(linear_apply_columns z).smul, Term.matrix,
      apply_columns_outer (fits t mem).2.1 (fits t mem).2.2, smul_smul]

/-- Spans the open terms with the functional `a`. They lie in the product of the column space and
the row space of a slice whose rank is its weight. -/
@[specialize] def Node.box (node : Node profile path) (all : Columns s) (lines : List (Vec K))
    (a : Vec K) :
    Check {box // ∀ ts, s.Completes profile path ts → ∀ t ∈ ts, t.a = a →
      InSpan box (t.matrix s.tensor.rows)} := do
  let some v := lines.find? fun v => node.left.all fun b => (dot b v ≠ 0) = (b = a)
    | wrong "no line sets an open functional apart"
  let cs := residual all v path
  let rs := (identity s.tensor.rows).map (apply cs)
  let ⟨touches, xs, ys⟩ ← require (dot a v ≠ 0 ∧ node.weight v ≤ rank cs ∧ node.weight v ≤ rank rs)
    "the open terms are not shortest"
  return ⟨(echelon cs).rows.flatMap fun x => (echelon rs).rows.map (outer s.tensor.rows x),
    fun ts ⟨h, _⟩ t mem same => by
      have fits t (mem : t ∈ ts) := h.cpd.fits t (List.mem_append_right _ mem)
      have tight {vs} (side : Term K → Vec K)
          (spans : Spans ((ts.filter (dot ·.a v ≠ 0)).map side) vs)
          (le : node.weight v ≤ rank vs) : InSpan (echelon vs).rows (side t) :=
        (spans.of_rank_le
            (Nat.le_trans (rank_le_length _) (by rwa [List.length_map, node.weight_eq h])) _
          (List.mem_map_of_mem (by grind))).trans (rows_spans vs)
      refine InSpan.outer (tight (·.x) (fun c mem => ?_) xs)
          (tight (·.y) (List.forall_mem_map.2 fun z _ => ?_) ys)
        fun x hx y hy => .of_mem (List.mem_flatMap.2 ⟨x, hx, List.mem_map_of_mem hy⟩)
      · obtain ⟨z, rfl⟩ := exists_combine mem
        simp only [cs, residual_of h, combine_sliceOf fits]
        exact inSpan_touching ..
      · simp only [cs, residual_of h, apply_sliceOf fits]
        exact inSpan_touching ..⟩

/-- The leaf of a `lifts` lemma. If the core adds all its spare dimensions to a space that holds the
terms, the other terms of the core's CPD can add no more. -/
@[specialize] def Node.unlifted (node : Node profile path) (all : Columns s)
    (lines : List (Vec K)) : Check (PLift (¬ s.Possible profile path)) := do
  let rows := s.tensor.rows
  let rec @[specialize] boxes :
      (as : List (Vec K)) → Check {B // ∀ ts, s.Completes profile path ts →
      ∀ t ∈ ts, t.a ∈ as → InSpan B (t.matrix s.tensor.rows)}
    | [] => pure ⟨[], by simp⟩
    | a :: as => do
      let ⟨box, one⟩ ← node.box all lines a
      let ⟨B, others⟩ ← boxes as
      return ⟨box ++ B, fun ts h t mem among => (List.mem_cons.1 among).elim
        (one ts h t mem · |>.mono) (others ts h t mem · |>.mono)⟩
  let ⟨boxed, holds⟩ ← boxes node.left.eraseDups
  let B := path.map (·.term.matrix rows) ++ boxed
  let ⟨adds⟩ ← require (rank (s.whole ++ B) = rank B + s.spare) "the terms span too many slices"
  let ⟨missed⟩ ← missesSlice rows s.tensor.cols (s.whole ++ B) s.whole
  return ⟨fun ⟨ts, h⟩ => by
    obtain ⟨points, few, each, spans⟩ := h.solves.lifts
    have terms : Spans B ((path.map (·.term) ++ ts).map (·.matrix rows)) :=
      List.forall_mem_map.2 <| List.forall_mem_append.2
        ⟨List.forall_mem_map.2 fun f mem => .of_mem
            (List.mem_append_left _ (List.mem_map_of_mem mem)),
         fun t mem => (holds ts h t mem (List.mem_eraseDups.2
          ((node.functionals h.solves).mem_iff.1 (List.mem_map_of_mem mem)))).mono
            fun _ => List.mem_append_right _⟩
    have larger : Spans (points ++ B) (s.whole ++ B) :=
      spans_append.2 ⟨spans.trans (spans_append.2 ⟨terms.trans .of_subset, .of_subset⟩), .of_subset⟩
    have equal := larger.of_rank_le (by have := rank_append_le points B; omega)
    exact missed _ (List.forall_mem_append.2 ⟨h.solves.cpd.isPoint, each⟩)
      (spans_append.2 ⟨terms.trans .of_subset, (spans_append.1 equal).1⟩) spans⟩

end Completion

end Mpicpd
