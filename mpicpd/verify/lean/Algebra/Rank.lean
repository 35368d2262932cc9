import Algebra.Span

/-! Row reduction, and the dimension of a span, which is defined by it. -/

namespace Mpicpd

variable {α K : Type} [Scalars K] [Packing K] {u v : Vec K} {n : Nat}
variable {us vs ws : List (Vec K)} {f : Vec K → Vec K}

/-- Takes away the multiple of `row` that clears the entry at `pivot`, where `row` is 1. -/
@[inline] def clear (pivot : Nat) (row v : Vec K) : Vec K := v + (-v⟦pivot⟧) • row

theorem linear_clear (pivot : Nat) (row : Vec K) : Linear (clear pivot row) := fun _ _ _ => by
  unfold clear
  entrywise

theorem clear_self {pivot : Nat} (h : v⟦pivot⟧ = 1) : clear pivot v v = 0 := by
  unfold clear
  entrywise

/-- Rows in echelon form, the newest first. -/
inductive Echelon (K : Type) [Scalars K] [Packing K] where
  | nil
  | cons (pivot : Nat) (row : Vec K) (older : Echelon K)

namespace Echelon

def rows : Echelon K → List (Vec K)
  | nil => []
  | cons _ row older => row :: older.rows

def size : @& Echelon K → Nat
  | nil => 0
  | cons _ _ older => older.size + 1

/-- What is left of a vector modulo the rows. -/
@[specialize] def reduce : Echelon K → Vec K → Vec K
  | nil, v => v
  | cons pivot row older, v => clear pivot row (older.reduce v)

@[specialize] def insert (v : Vec K) (e : Echelon K) : Echelon K :=
  let rest := e.reduce v
  if rest = 0 then e else cons (top rest) (normal rest) e

theorem linear_reduce (e : Echelon K) : Linear e.reduce := by
  induction e with
  | nil => exact linear_id
  | cons pivot row _ ih => exact (linear_clear pivot row).comp ih

theorem inSpan_rows (e : Echelon K) (v : Vec K) : InSpan e.rows (v - e.reduce v) := by
  induction e with
  | nil => simp [reduce, rows]
  | cons pivot row older ih =>
    refine inSpan_cons.2 ⟨(older.reduce v)⟦pivot⟧, ih.of_eq ?_⟩
    simp only [reduce, clear]
    entrywise

end Echelon

@[specialize] def Echelon.insertAll (e : Echelon K) : List (Vec K) → Echelon K
  | [] => e
  | v :: vs => (e.insertAll vs).insert v

@[inline] def echelon (vs : List (Vec K)) : Echelon K := Echelon.nil.insertAll vs

theorem echelon_append : echelon (us ++ vs) = (echelon vs).insertAll us := by
  induction us <;> simp_all [echelon, Echelon.insertAll]

theorem echelon_cons : echelon (v :: vs) = (echelon vs).insert v := rfl

theorem echelon_spec (vs : List (Vec K)) :
    Spans vs (echelon vs).rows ∧ ∀ v ∈ vs, (echelon vs).reduce v = 0 := by
  induction vs with
  | nil => simp [echelon, Echelon.insertAll, Echelon.rows, Spans]
  | cons v vs ih =>
    have older : Spans (v :: vs) (echelon vs).rows := ih.1.trans .of_subset
    simp only [echelon_cons, Echelon.insert, List.forall_mem_cons]
    split
    · exact ⟨older, ‹_›, ih.2⟩
    · rename_i nonzero
      have gone := ((echelon vs).inSpan_rows v).trans older
      simp only [Echelon.rows, Echelon.reduce, spans_cons, inSpan_normal]
      refine ⟨⟨((InSpan.of_mem List.mem_cons_self).sub gone).of_eq, older⟩, ?_, fun u mem => ?_⟩
      · have := eq_smul_normal ((echelon vs).reduce v)
        unfold clear
        entrywise
      · rw [ih.2 u mem, (linear_clear _ _).zero]

theorem spans_rows (vs : List (Vec K)) : Spans vs (echelon vs).rows := (echelon_spec vs).1

theorem inSpan_sub_reduce (vs : List (Vec K)) (v : Vec K) : InSpan vs (v - (echelon vs).reduce v) :=
  ((echelon vs).inSpan_rows v).trans (spans_rows vs)

@[simp] theorem reduce_eq_zero : (echelon vs).reduce v = 0 ↔ InSpan vs v :=
  ⟨fun h => by simpa [h] using inSpan_sub_reduce vs v,
   fun h => h.eq_zero (Echelon.linear_reduce _) (echelon_spec vs).2⟩

theorem rows_spans (vs : List (Vec K)) : Spans (echelon vs).rows vs := fun v mem => by
  simpa [(echelon_spec vs).2 v mem] using (echelon vs).inSpan_rows v

/-- Reduction changes nothing modulo a space that holds the rows. -/
theorem inSpan_reduce (h : Spans ws vs) : InSpan ws ((echelon vs).reduce v) ↔ InSpan ws v :=
  have gone := (inSpan_sub_reduce vs v).trans h
  ⟨fun h => (h.add gone).of_eq, fun h => (h.sub gone).of_eq⟩

@[specialize] instance : Decidable (InSpan vs v) := decidable_of_iff _ reduce_eq_zero

@[specialize] instance : Decidable (Spans vs us) :=
  let e := echelon vs
  decidable_of_iff (us.all fun u => e.reduce u = 0) (by simp [e, Spans])

/-- The dimension of the span. -/
@[inline] def rank (vs : List (Vec K)) : Nat := (echelon vs).size

@[simp] theorem rank_nil : rank ([] : List (Vec K)) = 0 := rfl

theorem rank_cons : rank (v :: vs) = rank vs + if InSpan vs v then 0 else 1 := by
  simp only [rank, echelon_cons, Echelon.insert, reduce_eq_zero]
  split <;> rfl

theorem rank_le_length (vs : List (Vec K)) : rank vs ≤ vs.length := by
  induction vs <;> grind [rank_cons, rank_nil]

/-- Steinitz's exchange. -/
theorem InSpan.exchange (h : InSpan (u :: vs) v) (outside : ¬ InSpan vs v) :
    InSpan (v :: vs) u := by
  obtain ⟨c, h⟩ := inSpan_cons.1 h
  have : c ≠ 0 := fun zero => outside h.of_eq
  exact inSpan_cons.2 ⟨c⁻¹, (h.smul (-c⁻¹)).of_eq⟩

theorem rank_perm (h : vs.Perm ws) : rank vs = rank ws := by
  induction h with
  | nil => rfl
  | @cons v vs ws h ih =>
    have : InSpan vs v ↔ InSpan ws v :=
      ⟨(·.mono fun _ => h.mem_iff.1), (·.mono fun _ => h.mem_iff.2)⟩
    simp [rank_cons, ih, this]
  | swap u v vs =>
    have same {u v} (h : InSpan vs u) : InSpan (u :: vs) v ↔ InSpan vs v :=
      ⟨(·.trans (spans_cons.2 ⟨h, .of_subset⟩)), (·.mono)⟩
    have more {u v} (h : InSpan vs v) : InSpan (u :: vs) v := h.mono
    have := InSpan.exchange (u := u) (v := v) (vs := vs)
    have := InSpan.exchange (u := v) (v := u) (vs := vs)
    simp only [rank_cons]
    by_cases hu : InSpan vs u <;> by_cases hv : InSpan vs v <;> grind
  | trans _ _ a b => exact a.trans b

/-- Some of the `vs` extend the span of the `us` to hold them all, and each adds a dimension. -/
theorem exists_extension (us vs : List (Vec K)) :
    ∃ bs, bs ⊆ vs ∧ bs.length + rank us = rank (vs ++ us) ∧ Spans (bs ++ us) (vs ++ us) := by
  induction vs with
  | nil => exact ⟨[], by simp, by simp, .of_subset⟩
  | cons v vs ih =>
    obtain ⟨bs, sub, length, spans⟩ := ih
    simp only [List.cons_append, rank_cons, spans_cons]
    by_cases h : InSpan (vs ++ us) v
    · exact ⟨bs, by grind, by grind, h.trans spans, spans⟩
    · exact ⟨v :: bs, by grind, by grind, .of_mem (by simp), spans.trans .of_subset⟩

theorem exists_basis (vs : List (Vec K)) : ∃ bs, bs ⊆ vs ∧ bs.length = rank vs ∧ Spans bs vs := by
  simpa using exists_extension [] vs

theorem Spans.rank_append (h : Spans vs us) : rank (us ++ vs) = rank vs := by
  induction us with
  | nil => rfl
  | cons u us ih =>
    rw [spans_cons] at h
    simp [rank_cons, ih h.2, h.1.mono (ws := us ++ vs)]

theorem Spans.rank_le (h : Spans vs us) : rank us ≤ rank vs := by
  obtain ⟨_, _, _, _⟩ := exists_extension us vs
  have := rank_perm (List.perm_append_comm (l₁ := us) (l₂ := vs))
  have := h.rank_append
  omega

theorem Spans.rank_le_length (h : Spans vs us) : rank us ≤ vs.length :=
  Nat.le_trans h.rank_le (Mpicpd.rank_le_length vs)

theorem rank_append_le (us vs : List (Vec K)) : rank (us ++ vs) ≤ us.length + rank vs := by
  induction us <;> grind [rank_cons]

/-- A subspace with no fewer dimensions is the whole space. -/
theorem Spans.of_rank_le (h : Spans vs us) (le : rank vs ≤ rank us) : Spans us vs := fun v mem => by
  have := (spans_cons.2 ⟨.of_mem mem, h⟩).rank_le
  grind [rank_cons]

/-- Half of the theorem on rank and nullity: the image loses the dimensions that go to zero. -/
theorem Linear.rank_map_add (linear : Linear f) (h : Spans vs us) (zero : ∀ u ∈ us, f u = 0) :
    rank (vs.map f) + rank us ≤ rank vs := by
  obtain ⟨bs, _, length, spans⟩ := exists_extension us vs
  have : Spans (bs.map f) (vs.map f) := List.forall_mem_map.2 fun v mem =>
    (spans v (by simp [mem])).image linear (by grind [InSpan.of_mem, InSpan.zero])
  have := this.rank_le_length
  have := (spans_append.2 ⟨.of_subset (us := vs), h⟩).rank_le
  grind

theorem Linear.rank_map (linear : Linear f) (vs : List (Vec K)) : rank (vs.map f) ≤ rank vs :=
  linear.rank_map_add (us := []) .of_subset (by simp)

theorem rank_identity (n : Nat) : rank (identity n : List (Vec K)) = n := by
  induction n with
  | zero => rfl
  | succ n ih =>
    have : (identity (n + 1) : List (Vec K)).Perm (unit n :: identity n) := by
      simp [identity, List.range_succ]
    have outside : ¬ Within n (unit n : Vec K) := fun h => by simpa using h n
    simp [rank_perm this, rank_cons, ih, inSpan_identity, outside]

/-- One equation takes at most one dimension from a space. -/
theorem exists_hyperplane (a : Vec K) (vs : List (Vec K)) :
    ∃ us, Spans vs us ∧ (∀ u ∈ us, dot a u = 0) ∧ rank vs ≤ rank us + 1 := by
  by_cases h : ∃ v ∈ vs, dot a v ≠ 0
  · obtain ⟨v, mem, _⟩ := h
    let onto (u : Vec K) := u - (dot a u * (dot a v)⁻¹) • v
    have : Spans (v :: vs.map onto) vs := fun u mem =>
      inSpan_cons.2 ⟨_, .of_mem (List.mem_map_of_mem (f := onto) mem)⟩
    have := this.rank_le
    exact ⟨vs.map onto,
      List.forall_mem_map.2 fun u hu => (InSpan.of_mem hu).sub (.smul (.of_mem mem) _),
      List.forall_mem_map.2 fun u _ => by grind, by grind [rank_cons]⟩
  · exact ⟨vs, .of_subset, by grind, by omega⟩

theorem exists_kernel (as vs : List (Vec K)) :
    ∃ us, Spans vs us ∧ (∀ a ∈ as, ∀ u ∈ us, dot a u = 0) ∧ rank vs ≤ rank us + as.length := by
  induction as with
  | nil => exact ⟨vs, .of_subset, by simp, by simp⟩
  | cons a as ih =>
    obtain ⟨ws, inside, zero, _⟩ := ih
    obtain ⟨us, further, also, _⟩ := exists_hyperplane a ws
    exact ⟨us, further.trans inside, List.forall_mem_cons.2
      ⟨also, fun b mem u hu => (further u hu).dot_eq_zero (zero b mem)⟩, by grind⟩

theorem exists_ne_zero_of_rank (h : 0 < rank vs) : ∃ v ∈ vs, v ≠ 0 :=
  Classical.byContradiction fun _ => by
    have : Spans [] vs := by grind [Spans, inSpan_nil]
    grind [this.rank_le_length]

end Mpicpd
