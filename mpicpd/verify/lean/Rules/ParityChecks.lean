import Rules.Codes

/-! A code as the columns of a parity-check matrix [I | X]. In a code of distance e, no column is a
combination of e - 2 earlier ones. So the columns of X can be searched for one at a time. -/

namespace Mpicpd

variable {K : Type} [Scalars K] [Packing K] {H H' as : List (Vec K)} {u x : Vec K} {k n : Nat}

/-- `u` is a combination of at most `k` of the columns. -/
inductive Near (H : List (Vec K)) : Nat → Vec K → Prop
  | zero (k : Nat) : Near H k 0
  | step {k : Nat} {u h : Vec K} (c : K) : Near H k u → h ∈ H → Near H (k + 1) (u + c • h)

theorem Near.of_le {l : Nat} (h : Near H k u) (le : k ≤ l) : Near H l u := by
  induction h generalizing l with
  | zero => exact .zero _
  | step c _ mem ih => exact Nat.sub_add_cancel (show 1 ≤ l by omega) ▸ .step c (ih (by omega)) mem

theorem Near.image {f : Vec K → Vec K} (h : Near H k u) (linear : Linear f)
    (each : ∀ h ∈ H, ∃ h' ∈ H', ∃ c : K, f h = c • h') : Near H' k (f u) := by
  induction h with
  | zero => exact linear.zero.symm ▸ .zero _
  | step c _ mem ih =>
    obtain ⟨_, mem, d, eq⟩ := each _ mem
    rw [linear, eq, smul_smul]
    exact .step _ ih mem

theorem Near.smul (h : Near H k u) (c : K) : Near H k (c • u) :=
  h.image (f := (c • ·)) (fun _ _ _ => by entrywise) fun h mem => ⟨h, mem, c, rfl⟩

/-- The codes that are sought. If `odd` is not zero, it must be nonzero on each column. -/
structure CodeShape (K : Type) [Scalars K] [Packing K] where
  (redundancy reach : Nat)
  odd : Vec K

variable {shape : CodeShape K}

def CodeShape.Fits (shape : CodeShape K) (H : List (Vec K)) (x : Vec K) : Prop :=
  Within shape.redundancy x ∧ (shape.odd = 0 ∨ dot shape.odd x ≠ 0) ∧ ¬ Near H shape.reach x

/-- So many more columns can be added. -/
def CodeShape.Extends (shape : CodeShape K) : List (Vec K) → Nat → Prop
  | _, 0 => True
  | H, j + 1 => ∃ x, shape.Fits H x ∧ shape.Extends (x :: H) j

/-- `g` is a change of basis, and its inverse `f` takes the columns `H'` to multiples of the `H`. -/
structure CodeShape.Carries (shape : CodeShape K) (f g : Vec K → Vec K) (H H' : List (Vec K)) :
    Prop where
  linear : Linear f
  undone : ∀ x, Within shape.redundancy x →
    Within shape.redundancy (g x) ∧ f (g x) = x ∧ dot shape.odd (g x) = dot shape.odd x
  columns : ∀ h' ∈ H', ∃ h ∈ H, ∃ c : K, f h' = c • h

variable {f g : Vec K → Vec K}

theorem CodeShape.Carries.fits (h : shape.Carries f g H H') (fits : shape.Fits H x) :
    shape.Fits H' (g x) ∧ shape.Carries f g (x :: H) (g x :: H') := by
  obtain ⟨within, back, odd⟩ := h.undone x fits.1
  exact ⟨⟨within, odd ▸ fits.2.1, fun near => fits.2.2 (back ▸ near.image h.linear h.columns)⟩,
    h.linear, h.undone,
      List.forall_mem_cons.2 ⟨⟨x, by simp, 1, by simp [back]⟩, by grind [h.columns]⟩⟩

theorem CodeShape.Carries.extends {j : Nat} (h : shape.Carries f g H H') (can : shape.Extends H j) :
    shape.Extends H' j := by
  induction j generalizing H H' with
  | zero => trivial
  | succ j ih =>
    obtain ⟨x, fits, can⟩ := can
    exact ⟨g x, (h.fits fits).1, ih (h.fits fits).2 can⟩

theorem CodeShape.Fits.normal {j : Nat} (fits : shape.Fits H x) (can : shape.Extends (x :: H) j) :
    shape.Fits H (normal x) ∧ shape.Extends (normal x :: H) j := by
  obtain ⟨c, nonzero, eq⟩ := exists_normal_eq x
  refine ⟨⟨fits.1.normal,
      by simpa [eq, nonzero] using fits.2.1, fun near => fits.2.2 (eq_smul_normal x ▸ near.smul _)⟩,
    Carries.extends (g := fun v => v) ⟨linear_id, by simp +contextual, ?_⟩ can⟩
  exact List.forall_mem_cons.2 ⟨⟨x, by simp, c, eq⟩, fun h mem => ⟨h, by simp [mem], 1, by simp⟩⟩

theorem weight_add_smul (as : List (Vec K)) (u : Vec K) (c : K) (v : Vec K) :
    weight as (u + c • v) ≤ weight as u + weight as v := by
  induction as <;> grind [weight]

theorem weight_eq_zero : weight as u = 0 ↔ ∀ a ∈ as, dot a u = 0 := by simp [weight]

theorem weight_apply (as : List (Vec K)) (v : Vec K) (le : as.length ≤ n) :
    weight as v ≤ weight (identity n) (apply as v) := by
  rw [identity, mapBelow_eq]
  refine Nat.le_trans (Nat.le_of_eq ?_) ((List.range_sublist.2 le).map unit).countP_le
  conv =>
    lhs
    rw [← show (List.range as.length).map (as.getD · 0) = as from
      List.ext_getElem (by simp) (by simp +contextual)]
  simp [weight, Function.comp_def]

/-- Some coordinates determine a word, and are independent. -/
theorem exists_information (n : Nat) (as : List (Vec K)) : ∃ B O, as.Perm (B ++ O) ∧
    rank (B.map (take n)) = B.length ∧ Spans (B.map (take n)) (as.map (take n)) := by
  induction as with
  | nil => exact ⟨[], [], .rfl, rfl, .of_subset⟩
  | cons a as ih =>
    obtain ⟨B, O, perm, independent, spans⟩ := ih
    by_cases h : InSpan (B.map (take n)) (take n a)
    · exact ⟨B, a :: O, (perm.cons a).trans List.perm_middle.symm, independent,
        spans_cons.2 ⟨h, spans⟩⟩
    · exact ⟨a :: B, O, perm.cons a, by simp [rank_cons, h, independent],
        spans_cons.2 ⟨.of_mem (by simp), spans.trans (.of_subset fun _ => List.mem_cons_of_mem _)⟩⟩

/-- The rows of a generator matrix [I | X] give the columns one after another. -/
theorem CodeShape.extends_of_rows {B O : List (Vec K)} (short : O.length ≤ shape.redundancy)
    (rows done : List (Vec K)) (independent : rank (rows ++ done) = (rows ++ done).length)
    (distance : ∀ v, InSpan (rows ++ done) v → v ≠ 0 → shape.reach + 2 ≤ weight B v + weight O v)
    (light : ∀ v ∈ rows, weight B v ≤ 1 ∧ (shape.odd = 0 ∨ dot shape.odd (apply O v) ≠ 0))
    (columns : ∀ h ∈ H, ∃ v, InSpan done v ∧
      weight B v + weight (identity shape.redundancy) (h + apply O v) ≤ 1) :
    shape.Extends H rows.length := by
  induction rows generalizing done H with
  | nil => trivial
  | cons row rows ih =>
    have perm : (rows ++ row :: done).Perm (row :: rows ++ done) := List.perm_middle
    obtain ⟨⟨one, odd⟩, light⟩ := List.forall_mem_cons.1 light
    have near {k u} (h : Near H k u) :
        ∃ v, InSpan done v ∧ weight B v + weight (identity shape.redundancy) (u + apply O v) ≤ k :=
          by
      induction h with
      | zero => exact ⟨0, .zero, by simp [(linear_apply O).zero, weight]⟩
      | @step _ u h c _ mem ih =>
        obtain ⟨v, hv, _⟩ := ih
        obtain ⟨w, hw, _⟩ := columns h mem
        refine ⟨v + c • w, hv.add_smul c hw, ?_⟩
        have := weight_add_smul B v c w
        have := weight_add_smul (identity shape.redundancy) (u + apply O v) c (h + apply O w)
        rw [show u + c • h + apply O (v + c • w) = u + apply O v + c • (h + apply O w) by entrywise]
        omega
    refine ⟨apply O row, ⟨fun i _ => within_apply O row i (by omega), odd, fun h => ?_⟩,
      ih (row :: done) (by rw [rank_perm perm, perm.length_eq, independent])
        (fun v span => distance v (span.mono fun _ => perm.mem_iff.1)) light <|
          List.forall_mem_cons.2
        ⟨⟨(-1 : K) • row, .smul (.of_mem (by simp)) _, ?_⟩, fun h mem =>
          (columns h mem).imp fun _ h => ⟨h.1.mono, h.2⟩⟩⟩
    · obtain ⟨v, span, few⟩ := near h
      replace span : InSpan (rows ++ done) v := span.mono
      have := distance (row + v) (inSpan_cons.2 ⟨1, span.of_eq⟩) fun zero => by
        have inside : InSpan (rows ++ done) row := (span.smul (-1)).of_eq <| ext fun i => by
          have := congrArg (·⟦i⟧) zero
          grind
        have := rank_le_length (rows ++ done)
        rw [List.cons_append, rank_cons, if_pos inside, List.length_cons] at independent
        omega
      have sum := weight_add_smul B row 1 v
      have rest := weight_apply O (row + v) short
      rw [one_smul] at sum
      rw [(linear_apply O).add] at rest
      omega
    · rw [show apply O row + apply O ((-1 : K) • row) = 0 by entrywise]
      have := weight_add_smul B 0 (-1) row
      simp only [vector_zero_add, weight_eq_zero (u := (0 : Vec K)).2 fun a _ =>
        dot_zero a] at this ⊢
      omega

/-- The vector of `n` ones. -/
def ones (n : Nat) : Vec K := ofFn n fun _ => 1

theorem ones_dot_apply (le : as.length ≤ n) (v : Vec K) :
    dot (ones n) (apply as v) = sumOf as (dot · v) := by
  rw [dot_comm, dot_eq (within_apply as v)]
  conv =>
    rhs
    rw [← show (List.range as.length).map (as.getD · 0) = as from
      List.ext_getElem (by simp) (by simp +contextual)]
  rw [sumOf_map]
  exact sumOf_congr (by grind [ones])

/-- Any code gives such columns. If each word's entries add up to zero, so do not those of a
column. -/
theorem CodeShape.extends_of_code (length : as.length ≤ n + shape.redundancy)
    (distance : ∀ v, Within n v → v ≠ 0 → shape.reach + 2 ≤ weight as v)
    (even : shape.odd = 0 ∨ shape.odd = ones shape.redundancy ∧ ∀ v, sumOf as (dot · v) = 0) :
    shape.Extends (identity shape.redundancy) n := by
  obtain ⟨B, O, perm, independent, spans⟩ := exists_information n as
  have split v : weight as v = weight B v + weight O v :=
    (perm.countP_eq _).trans List.countP_append
  have injective v (within : Within n v) (nonzero : v ≠ 0) :
      0 < weight B v := Nat.pos_of_ne_zero fun zero => by
    have taken a : dot v (take n a) = dot a v := by
      rw [← apply_identity, dot_comm, apply_dot, combine_identity, within.take_eq]
    have := distance v within nonzero
    rw [weight_eq_zero.2 fun a mem => taken a ▸ (spans _ (List.mem_map_of_mem mem)).dot_eq_zero
      (List.forall_mem_map.2 fun b mem => (taken b).trans (weight_eq_zero.1 zero b mem))] at this
    omega
  have few := Spans.rank_le_length (vs := identity n) (us := B.map (take n))
    (List.forall_mem_map.2 fun _ _ => inSpan_identity.2 within_take)
  rw [independent, length_identity] at few
  have many : n ≤ B.length := Nat.le_of_not_lt fun _ => by
    obtain ⟨us, inside, zero, large⟩ := exists_kernel B (identity n)
    obtain ⟨u, mem, nonzero⟩ :=
      exists_ne_zero_of_rank (vs := us) (by rw [rank_identity] at large; omega)
    exact Nat.ne_of_gt (injective u (inSpan_identity.1 (inside u mem)) nonzero)
      (weight_eq_zero.2 fun a ha => zero a ha u mem)
  have short : O.length ≤ shape.redundancy := by
    have := perm.length_eq; rw [List.length_append] at this; omega
  obtain ⟨rows, sub, count, basis⟩ := exists_basis ((coset (identity n) 0).filter (weight B · = 1))
  have each v (mem : v ∈ rows) : Within n v ∧ weight B v = 1 := by
    simpa [mem_coset, inSpan_identity] using sub mem
  have full : Spans rows (identity n) := fun _ mem => light_spans (as := B)
      (spare := 0) few injective
    (fun v within nonzero _ => basis v
      (by have := injective v within nonzero; simp [mem_coset, inSpan_identity, within]; omega))
    (inSpan_identity.1 (.of_mem mem))
  have inside : Spans (identity n) rows := fun v mem => inSpan_identity.2 (each v mem).1
  have ranks : rank rows = n :=
    rank_identity (K := K) n ▸ Nat.le_antisymm inside.rank_le full.rank_le
  have size : rows.length = n :=
    ranks ▸ Nat.le_antisymm (count ▸ basis.rank_le) (rank_le_length rows)
  refine size ▸ extends_of_rows (B := B) short rows [] (by simp [ranks, size])
    (fun v span nonzero => split v ▸ distance v (inSpan_identity.1 (span.trans (by simpa))) nonzero)
    (fun v mem => ⟨Nat.le_of_eq (each v mem).2, even.imp_right fun ⟨odd, sum⟩ => ?odd⟩) fun h mem =>
      ⟨0, .zero, ?units⟩
  case odd =>
    have single (B : List (Vec K)) :
        (weight B v = 0 → sumOf B (dot · v) = 0) ∧ (weight B v = 1 → sumOf B (dot · v) ≠ 0) := by
      induction B with
      | nil => simp [weight]
      | cons b B ih =>
        simp only [weight, List.countP_cons, sumOf_cons] at ih ⊢
        by_cases h : dot b v = 0
        · simpa only [h, zero_add, ne_eq, not_true, decide_false, Bool.false_eq_true, if_false,
            Nat.add_zero] using ih
        · simp only [decide_eq_true (p := dot b v ≠ 0) h, if_true]
          exact ⟨by omega, fun _ => by rwa [ih.1 (by omega), add_zero]⟩
    have total := sum v
    rw [sumOf_perm perm, sumOf_append] at total
    rw [odd, ones_dot_apply short]
    exact fun zero => (single B).2 (each v mem).2 (by simpa [zero] using total)
  case units =>
    obtain ⟨i, _, rfl⟩ := mem_identity.1 mem
    have := List.nodup_iff_count.1 (List.nodup_range (n := shape.redundancy)) i
    simpa [(linear_apply O).zero, weight, identity, Function.comp_def, List.count, BEq.beq,
      eq_comm (a := i)] using this

/-- Over F2, a parity bit in place of a coordinate makes every weight even, and lowers none by more
than 1. -/
theorem exists_even (binary : ∀ c : K, c = 0 ∨ c = 1) (as : List (Vec K)) :
    ∃ bs : List (Vec K), bs.length = as.length + 1 ∧ ∀ v, sumOf bs (dot · v) = 0 ∧ weight bs v % 2 =
      0 ∧ weight as v ≤ weight bs v := by
  have two : (1 : K) + 1 = 0 := by have := binary (1 + 1); grind
  refine ⟨sumOf as id :: as, rfl, fun v => ?_⟩
  have parity : sumOf as (dot · v) = if weight as v % 2 = 0 then 0 else 1 := by
    induction as with
    | nil => rfl
    | cons a as ih =>
      rw [sumOf_cons, ih, weight, weight, List.countP_cons]
      rcases binary (dot a v) with h | h <;> simp [h]
      split <;> split <;> first | omega | simp [*]
  have first : dot (sumOf as id) v = sumOf as (dot · v) := by simp [dot_comm _ v]
  rw [sumOf_cons, weight, List.countP_cons, first, parity, ← weight]
  split <;> simp [*] <;> omega

end Mpicpd
