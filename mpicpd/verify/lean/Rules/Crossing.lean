import Algebra.Solving
import Tensors.Axes
import Text.Refusal

/-! The rule `crossing`, for covectors on the axis of x. -/

namespace Mpicpd

variable {K : Type} [Scalars K] [Packing K] {S : Slices K} {ts : List (Term K)} {bound : Nat}

/-- Points that span a matrix, as many as its rank. -/
@[specialize] def pointsOf (rows cols : Nat) (m : Vec K) : List (Vec K) :=
  let cs := columns rows cols m
  let basis := (echelon cs).rows
  let ys := coordinates basis cs
  (basis.zip (identity basis.length)).map fun (x, i) =>
    outer rows (take rows x) (take cols (apply ys i))

theorem isPoint_pointsOf {rows cols : Nat} {m : Vec K} :
    ∀ p ∈ pointsOf rows cols m, IsPoint rows cols p :=
  List.forall_mem_map.2 fun _ _ => ⟨_, _, within_take, within_take, rfl⟩

/-- Products whose left vectors are nonzero span no fewer dimensions than their right vectors. -/
theorem rank_le_rank_outer {α : Type} {rows cols : Nat} (l : List α) (left right : α → Vec K)
    (fit : ∀ t ∈ l, left t ≠ 0 ∧ Within rows (left t) ∧ Within cols (right t)) :
    rank (l.map right) ≤ rank (l.map fun t => outer rows (left t) (right t)) := by
  induction l with
  | nil => simp
  | cons t l ih =>
    obtain ⟨⟨nonzero, hl, hr⟩, others⟩ := List.forall_mem_cons.1 fit
    have := ih others
    have (span : InSpan (l.map fun t => outer rows (left t) (right t))
        (outer rows (left t) (right t))) :
        InSpan (l.map right) (right t) := by
      have := span.image (ws := l.map right)
          (linear_apply_columns (rows := rows) (cols := cols) (unit (top (left t)))) <|
        List.forall_mem_map.2 fun u mem => by
          rw [apply_columns_outer (others u mem).2.1 (others u mem).2.2]
          exact .smul (.of_mem (List.mem_map_of_mem mem)) _
      rw [apply_columns_outer hl hr, dot_unit] at this
      exact this.of_smul (entry_top nonzero)
    simp only [List.map_cons, rank_cons]
    grind

/-- The covectors see the x of the near terms in few dimensions: as many as there are such terms,
less the near space's slices along the last axis. -/
theorem Slices.CPD.near_rank (cpd : S.CPD ts) (near covectors : List (Vec K))
    (zero : ∀ m ∈ (S.restrict near).rotate.list, Map.matrix ⟨identity near.length, covectors,
      false⟩ near.length S.rows near.length covectors.length m = 0) :
    rank ((ts.filter (apply near ·.a ≠ 0)).map (apply covectors ·.x)) + rank
      (S.restrict near).rotate.list ≤ ts.countP (apply near ·.a ≠ 0) := by
  let kept := ts.filter (apply near ·.a ≠ 0)
  let ms := kept.map fun t => outer near.length (apply near t.a) t.x
  let change := Map.change ⟨identity near.length, covectors,
    false⟩ near.length S.rows near.length covectors.length
  have inside :
      Spans ms (S.restrict near).rotate.list := (cpd.restrict near).rotate.spans.trans <| by
    simp only [Spans, List.forall_mem_map]
    intro t mem
    show InSpan ms (outer (S.restrict near).n (apply near t.a) t.x)
    rw [Slices.restrict_n]
    by_cases zero : apply near t.a = 0
    · exact InSpan.zero.of_eq (by rw [zero, (linear_outer_left _ _).zero])
    · exact .of_mem (List.mem_map.2 ⟨t, List.mem_filter.2 ⟨mem, by simpa⟩, rfl⟩)
  have lost := change.linear.rank_map_add inside zero
  have images : ms.map change.matrix =
      kept.map fun t => outer near.length (apply near t.a) (apply covectors t.x) := by
    simp only [ms, List.map_map, List.map_inj_left, Function.comp_def]
    intro t mem
    rw [(change.product (within_apply near t.a) (cpd.fits t (List.mem_filter.1 mem).1).2.1).2.2]
    simp [change, Map.change, Map.left, Map.right, apply_identity, (within_apply _ _).take_eq]
  have := rank_le_rank_outer kept (apply near ·.a) (apply covectors ·.x) fun t mem =>
    ⟨by simpa using (List.mem_filter.1 mem).2, within_apply near t.a, within_apply covectors t.x⟩
  have := rank_le_length ms
  rw [images] at lost
  simp only [ms, kept, List.length_map, List.countP_eq_length_filter] at *
  omega

/-- Each dimension of the functionals of some terms can be paid for by the points of one slice. -/
theorem Slices.CPD.pay_by_slices {V : Slices K} (cpd : V.CPD ts) (needs : V.Needs bound)
    {most : Nat}
    (light : ∀ m ∈ V.list, (pointsOf V.rows V.cols m).length ≤ most ∧
      InSpan (pointsOf V.rows V.cols m) m)
    (as : List (Vec K)) (counted : Term K → Bool)
    (others : ∀ t ∈ ts, ¬ counted t → InSpan as t.a ∨ t.matrix V.rows = 0) :
    bound ≤ ts.countP counted + rank as * most := by
  obtain ⟨basis, _, length, spans⟩ := exists_basis as
  obtain ⟨us, inside, zero, large⟩ := exists_kernel basis (identity V.n : List (Vec K))
  obtain ⟨bs, units, few, all⟩ := exists_extension us (identity V.n)
  have slice b (mem : b ∈ bs) : combine V.list b ∈ V.list := by
    obtain ⟨i, lt, rfl⟩ := mem_identity.1 (units mem)
    simp [show i < V.list.length from lt]
  let points := (ts.filter counted).map (·.matrix V.rows) ++ bs.flatMap fun b =>
    pointsOf V.rows V.cols (combine V.list b)
  have := needs.le_points (points := points)
    (List.forall_mem_append.2 ⟨fun m mem =>
      cpd.isPoint m (by grind), List.forall_mem_flatMap.2 fun _ _ => isPoint_pointsOf⟩)
    fun m mem => by
      obtain ⟨i, lt, rfl⟩ := List.getElem_of_mem mem
      rw [show V.list[i] = combine V.list (unit i) by simp [lt]]
      refine (all _ (List.mem_append_left _ (mem_identity.2 ⟨i, lt, rfl⟩))).image
          (linear_combine _) <|
        List.forall_mem_append.2 ⟨fun b hb => (light _ (slice b hb)).2.mono fun p hp =>
          List.mem_append_right _ (List.mem_flatMap.2 ⟨b, hb, hp⟩), fun u hu =>
            cpd.sum u ▸ .sumOf fun t ht => ?_⟩
      by_cases h : counted t
      · exact .smul
          (.of_mem (List.mem_append_left _ (List.mem_map_of_mem (List.mem_filter.2 ⟨ht, h⟩)))) _
      rcases others t ht h with span | nothing
      · rw [dot_comm, (span.trans spans).dot_eq_zero fun b hb => dot_comm b u ▸ zero b hb u hu,
          zero_smul]
        exact .zero
      · simpa [nothing] using InSpan.zero
  have pieces := Nat.sumOf_le fun b mem => (light _ (slice b mem)).1
  have := (spans_append.2 ⟨.of_subset (us := identity V.n), inside⟩).rank_le
  have := Nat.mul_le_mul_right most (show bs.length ≤ rank as by omega)
  simp only [points, List.length_append, List.length_map, Nat.length_flatMap, Nat.sumOf_const,
    List.countP_eq_length_filter] at *
  omega

/-- Weights for the functionals, with a total that those of any CPD reach. -/
structure Weights (S : Slices K) (given : Prop) where
  weight : Vec K → Nat
  total : Nat
  enough : given → ∀ ts, S.CPD ts → total ≤ sumOf ts (weight ·.a)

@[specialize] def crossing {given : Prop} (S : Slices K) (far near covectors : List (Vec K))
    (bound : Nat) (needs : given → (S.restrict far).Needs bound) : Check (Weights S given) := do
  let slabs := (S.restrict near).rotate.list
  let ⟨zero⟩ ← require (∀ m ∈ slabs,
    Map.matrix ⟨identity near.length, covectors,
      false⟩ near.length S.rows near.length covectors.length m = 0)
    "a covector is not zero on the near space"
  let G := (S.restrict far).rotate.rotate
  let V := G.restrict covectors
  let most := (V.list.map fun m => (pointsOf V.rows V.cols m).length).foldl max 0
  let ⟨spans, light⟩ ← require (Spans V.list G.list ∧
    ∀ m ∈ V.list, (pointsOf V.rows V.cols m).length ≤ most ∧ InSpan (pointsOf V.rows V.cols m) m)
    "the covectors miss a part of the far space"
  return {
    weight a := if apply near a ≠ 0 then most else if apply far a ≠ 0 then 1 else 0
    total := bound + rank slabs * most
    enough g ts cpd := by
      have first := cpd.restrict far
      have high : V.Needs bound := fun us h => by
        simpa using (((needs g).rotate first).rotate first.rotate).le_points h.isPoint
          (spans.trans h.spans)
      let as := (ts.filter (apply near ·.a ≠ 0)).map (apply covectors ·.x)
      have paid := (first.rotate.rotate.restrict covectors).pay_by_slices high light as
        (fun t => ¬ InSpan as t.a ∧ t.y ≠ 0) fun t _ h => by
          have := (linear_outer V.rows t.x).zero
          simp only [Term.matrix]
          grind
      have few := Nat.mul_le_mul_right most (cpd.near_rank near covectors zero)
      simp only [List.countP_map, Nat.add_mul] at paid few
      simp only [Nat.countP_eq_sumOf, Function.comp_def, Nat.mul_comm (sumOf _ _), ←
        Nat.sumOf_mul] at paid few
      refine Nat.le_trans ?_ (Nat.sumOf_le (f := fun t =>
        (if decide (¬ InSpan as (apply covectors t.x) ∧ apply far t.a ≠ 0) then 1 else 0) +
          most * if decide (apply near t.a ≠ 0) then 1 else 0) fun t mem => ?_)
      · rw [Nat.sumOf_add]
        simp only [as, slabs] at *
        omega
      · by_cases h : apply near t.a = 0
        · by_cases apply far t.a = 0 <;> simp [*]; split <;> simp
        · have : InSpan as (apply covectors t.x) :=
            .of_mem (List.mem_map.2 ⟨t, List.mem_filter.2 ⟨mem, by simpa⟩, rfl⟩)
          simp [h, this] }

end Mpicpd
