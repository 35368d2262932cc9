import Algebra.Lines

/-! Bounds on linear codes. A code is a list of functionals, one for each coordinate. -/

namespace Mpicpd

variable {K : Type} [Scalars K] [Packing K] {as bs : List (Vec K)} {a u v : Vec K} {n spare : Nat}

/-- The weight of the word of `v`. -/
def weight (as : List (Vec K)) (v : Vec K) : Nat := as.countP (dot · v ≠ 0)

theorem weight_normal : weight as (normal v) = weight as v := by
  simp only [weight, dot_comm _ (normal v), ne_eq, normal_dot_eq_zero, dot_comm v]

theorem weight_add_zeros (as : List (Vec K)) (v : Vec K) :
    weight as v + (as.filter (dot · v = 0)).length = as.length := by
  induction as <;> grind [weight]

theorem weight_le (zero : ∀ a ∈ bs, dot a v = 0) : weight (bs ++ as) v ≤ as.length := by
  rw [weight, List.countP_append, List.countP_eq_zero.2 (by simpa), Nat.zero_add]
  exact List.countP_le_length

/-- On a line through `v`, a functional that is nonzero on `v` has a zero. -/
theorem zero_on_line (touches : dot a v ≠ 0) (u : Vec K) :
    dot a (u + (-dot a u * (dot a v)⁻¹) • v) = 0 := by grind

theorem order_pos (K : Type) [Scalars K] : 0 < order K :=
  Nat.zero_lt_of_lt (Scalars.number_lt (0 : K))

/-- A coordinate that varies on a coset is zero on a part 1/q of it. -/
theorem zeros_on_coset (varies : ∃ b ∈ bs, dot a b ≠ 0) (start : Vec K) :
    order K ^ bs.length ≤ order K * (coset bs start).countP (dot a · = 0) := by
  induction bs generalizing start with
  | nil => simp at varies
  | cons b bs ih =>
    rw [coset_cons, Nat.countP_eq_sumOf, Nat.sumOf_flatMap, List.length_cons, Nat.pow_succ']
    simp only [← Nat.countP_eq_sumOf]
    by_cases later : ∃ b ∈ bs, dot a b ≠ 0
    · simpa [Nat.sumOf_const, Nat.sumOf_mul] using
        Nat.sumOf_le (l := elements K) fun c _ => ih later (start + c • b)
    refine Nat.mul_le_mul_left _
      (Nat.le_trans ?_ (Nat.le_sumOf (mem_elements (-dot a start * (dot a b)⁻¹)) _))
    rw [List.countP_eq_length.2, length_coset]
    · exact Nat.le_refl _
    intro v mem
    have := (mem_coset.1 mem).dot_eq_zero (a := a) (by grind)
    have := zero_on_line (a := a) (v := b) (by grind) start
    grind

theorem nonzeros_on_lines (a : Vec K) (bs : List (Vec K)) :
    order K * (linesOf bs).countP (dot a · ≠ 0) ≤ order K ^ bs.length := by
  induction bs with
  | nil => simp [linesOf]
  | cons b bs ih =>
    have split := List.length_eq_countP_add_countP (dot a · = 0) (l := coset bs b)
    simp only [length_coset, decide_eq_true_eq] at split
    replace split := congrArg (order K * ·) split
    simp only [linesOf, List.countP_append, Nat.mul_add, List.length_cons, Nat.pow_succ',
      ne_eq] at *
    by_cases varies : ∃ b ∈ bs, dot a b ≠ 0
    · have := zeros_on_coset varies b
      omega
    · rw [List.countP_eq_zero.2 fun v mem => by
        simpa using (inSpan_of_mem_linesOf mem).dot_eq_zero (by grind)]
      omega

/-- `laskowski`: each coordinate is nonzero on at most q ^ (n - 1) lines. -/
theorem total_weight (as bs : List (Vec K)) :
    order K * sumOf (linesOf bs) (weight as) ≤ as.length * order K ^ bs.length := by
  rw [funext fun v => Nat.countP_eq_sumOf as (dot · v ≠ 0) |> (rfl : weight as v = _).trans,
      Nat.sumOf_comm,
    ← Nat.sumOf_mul, ← Nat.sumOf_const]
  exact Nat.sumOf_le fun a _ => Nat.countP_eq_sumOf .. ▸ nonzeros_on_lines a bs

/-- Taking a multiple of `u` from `v` clears a coordinate, if the support of `u` lies in that of
`v`. -/
theorem exists_lighter (inside : ∀ a ∈ as, dot a v = 0 → dot a u = 0) (positive : 0 < weight as u) :
    ∃ c : K, weight as (v + c • u) < weight as v := by
  obtain ⟨b, mem, touches⟩ := List.countP_pos_iff.1 positive
  replace touches := of_decide_eq_true touches
  refine ⟨-dot b v * (dot b u)⁻¹, ?_⟩
  have zero := zero_on_line touches v
  generalize -dot b v * (dot b u)⁻¹ = c at *
  have := List.countP_mono_left (l := as.erase b) (p := (dot · (v + c • u) ≠ 0))
      (q := (dot · v ≠ 0))
    fun a mem => by have := inside a (List.mem_of_mem_erase mem); grind
  simp only [weight, (List.perm_cons_erase mem).countP_eq]
  rw [List.countP_cons_of_neg (by simp only [zero]; simp),
    List.countP_cons_of_pos (by simpa using mt (inside b mem) touches)]
  omega

/-- `rref`: the light words span the code. A lightest word outside their span would have so many
zeros that it splits into two lighter ones. -/
theorem light_spans (length : as.length ≤ n + spare)
    (injective : ∀ v, Within n v → v ≠ 0 → 0 < weight as v)
    (light : ∀ v, Within n v → v ≠ 0 → weight as v ≤ spare + 1 → InSpan bs v)
    (within : Within n v) :
    InSpan bs v := Classical.byContradiction fun outside => by
  obtain ⟨v, ⟨within, outside⟩, least⟩ :=
    exists_least (weight as) (P := fun v => Within n v ∧ ¬ InSpan bs v) ⟨within, outside⟩
  have lighter {w} (hw : Within n w) (lt : weight as w < weight as v) : InSpan bs w :=
    Classical.byContradiction fun h => absurd (least w ⟨hw, h⟩) (by omega)
  have nonzero : v ≠ 0 := fun zero => outside (zero ▸ .zero)
  have heavy := mt (light v within nonzero) outside
  have count := weight_add_zeros as v
  obtain ⟨us, inside, zero, many⟩ :=
    exists_kernel (unit (top v) :: as.filter (dot · v = 0)) (identity n)
  obtain ⟨u, mem, other⟩ :=
    exists_ne_zero_of_rank (vs := us) (by rw [rank_identity, List.length_cons] at many; omega)
  have hu := inSpan_identity.1 (inside u mem)
  have support a (ha : a ∈ as) (h : dot a v = 0) : dot a u = 0 := zero a (by simp [ha, h]) u mem
  obtain ⟨c, first⟩ := exists_lighter support (injective u hu other)
  have hw := within.add (hu.smul c)
  obtain ⟨d, second⟩ := exists_lighter (as := as) (v := v) (u := v + c • u)
      (by simp +contextual [support]) <|
    injective _ hw fun h => entry_top nonzero <| by
      simpa [show u⟦top v⟧ = 0 by
        simpa using zero _ List.mem_cons_self u mem] using congrArg (·⟦top v⟧) h
  exact outside ((lighter (within.add (hw.smul d)) second).add_smul (-d) (lighter hw first)).of_eq

/-- `frequency`: the words that are zero on the first n - k coordinates fill k dimensions. -/
theorem many_light {k : Nat} (length : as.length ≤ n + spare) (le : k ≤ n) {light : List (Vec K)}
    (listed : ∀ v, Within n v → v ≠ 0 → weight as v ≤ spare + k → ∃ u ∈ light, normal u =
      normal v) :
    order K ^ k ≤ light.length * (order K - 1) + 1 := by
  obtain ⟨us, inside, zero, many⟩ := exists_kernel (as.take (n - k)) (identity n)
  obtain ⟨bs, sub, count, spans⟩ := exists_basis us
  have independent : rank bs = bs.length :=
    Nat.le_antisymm (rank_le_length bs) (count ▸ spans.rank_le)
  have := (coset_nodup independent 0).length_le_of_subset
    (l₂ := 0 :: light.flatMap fun u => ((elements K).erase 0).map (· • normal u)) fun v mem => by
      have span : InSpan us v := (mem_coset.1 mem).of_eq.mono fun _ => (sub ·)
      by_cases nonzero : v = 0
      · simp [nonzero]
      have few := weight_le (as := as.drop (n - k)) fun a ha => span.dot_eq_zero (zero a ha)
      obtain ⟨u, hu, same⟩ :=
        listed v (inSpan_identity.1 (span.trans inside)) nonzero (by simp at few; omega)
      exact List.mem_cons_of_mem _ <| List.mem_flatMap.2 ⟨u, hu, List.mem_map.2 ⟨v⟦top v⟧,
        (List.mem_erase_of_ne (entry_top nonzero)).2 (mem_elements _), by
          rw [same, ← eq_smul_normal]⟩⟩
  simp only [length_coset, List.length_cons, Nat.length_flatMap, List.length_map, Nat.sumOf_const,
    List.length_erase_of_mem (mem_elements _), length_elements] at this
  exact Nat.le_trans
    (Nat.pow_le_pow_right (order_pos K) (by simp [rank_identity] at many; omega)) this

def griesmer (q : Nat) : (dimension distance : Nat) → Nat
  | 0, _ => 0
  | k + 1, e => e + griesmer q k ((e + q - 1) / q)

/-- The words u + c v together have q times the weight of u off the support of v, and at most q - 1
times that support. -/
theorem weights_on_line (as : List (Vec K)) (u v : Vec K) :
    (sumOf (elements K) fun c => weight as (u + c • v)) + weight as v ≤
      order K * (weight (as.filter (dot · v = 0)) u + weight as v) := by
  induction as with
  | nil => simp [weight, Nat.sumOf_const]
  | cons a as ih =>
    simp only [weight, List.countP_cons, Nat.sumOf_add, List.filter_cons] at ih ⊢
    by_cases touches : dot a v = 0
    · simp only [touches, dot_add, dot_smul, mul_zero, add_zero, Nat.sumOf_const,
        length_elements] at ih ⊢
      simp only [decide_true, if_true, List.countP_cons, Nat.mul_add] at ih ⊢
      grind
    have := List.length_eq_countP_add_countP (fun c : K => dot a (u + c • v) ≠ 0) (l := elements K)
    have : 0 < (elements K).countP fun c => ¬ decide (dot a (u + c • v) ≠ 0) :=
      List.countP_pos_iff.2 ⟨-dot a u * (dot a v)⁻¹, mem_elements _, by
        simpa using zero_on_line touches u⟩
    rw [← Nat.countP_eq_sumOf]
    simp only [decide_eq_false touches, decide_eq_true (p := dot a v ≠ 0) touches, length_elements,
      Nat.mul_add, if_true, Bool.false_eq_true, if_false] at *
    omega

/-- `griesmer`: without the support of a lightest word, a code loses a dimension and keeps 1/q of
its distance. -/
theorem griesmer_le {k e : Nat} (dimension : k ≤ rank bs)
    (distance : ∀ v, InSpan bs v → v ≠ 0 → e ≤ weight as v) :
    griesmer (order K) k e ≤ as.length := by
  induction k generalizing as bs e with
  | zero => exact Nat.zero_le _
  | succ k ih =>
    obtain ⟨b, mem, nonzero⟩ := exists_ne_zero_of_rank (vs := bs) (by omega)
    obtain ⟨v, ⟨span, nonzero⟩, least⟩ :=
      exists_least (weight as) (P := fun v => InSpan bs v ∧ v ≠ 0) ⟨.of_mem mem, nonzero⟩
    obtain ⟨us, inside, zero, many⟩ := exists_hyperplane (unit (top v)) bs
    have heavy := distance v span nonzero
    have := ih (as := as.filter (dot · v = 0)) (bs := us) (e := (e + order K - 1) / order K)
        (by omega) fun u hu other => by
      have each := Nat.sumOf_le (l := elements K) fun c _ => least
          (u + c • v) ⟨(hu.trans inside).add_smul c span, fun h => by
        have : c = 0 := by
          simpa [show u⟦top v⟧ = 0 by
            simpa using hu.dot_eq_zero zero, entry_top nonzero] using congrArg (·⟦top v⟧) h
        simp [this, other] at h⟩
      have all := weights_on_line as u v
      have := order_pos K
      rw [Nat.sumOf_const, length_elements] at each
      rw [Nat.mul_add] at all
      exact (Nat.div_le_iff_le_mul_add_pred this).2 (by omega)
    have := weight_add_zeros as v
    rw [griesmer]
    omega

end Mpicpd
