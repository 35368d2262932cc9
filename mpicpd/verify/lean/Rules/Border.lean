import Algebra.Rank
import Algebra.Series

/-! Why a matrix's rank bounds the border rank: it can't rise in a limit. -/

namespace Mpicpd

variable {α K : Type} [Scalars K] [Packing K] {T : Tensor K} {bound : Nat}

def matrixRank (m n : Nat) (F : Nat → Nat → K) : Nat := rank (mapBelow n fun j => ofFn m (F · j))

/-- If x ^ h F is a sum of so many products of a column and a row, up to higher powers of x, then F
has no higher rank. Let N be spanned by the columns times all powers of x, cut off after x ^ h.
Multiplying by x takes at most that many dimensions from N, and it takes the columns of x ^ h F to
zero. -/
theorem matrixRank_le {m n h : Nat} {F : Nat → Nat → K} (l : List α) (u v : α → Nat → Series K)
    (sum : ∀ i < m, ∀ j < n, ∀ d ≤ h, (sumOf l fun s => v s j * u s i).1 d =
      if d = h then F i j else 0) :
    matrixRank m n F ≤ l.length := by
  let pack (f : Nat → Nat → K) : Vec K := ofFn ((h + 1) * m) fun at_ => f (at_ / m) (at_ % m)
  let byX (w : Vec K) := take ((h + 1) * m) (shift m w)
  have linear : Linear byX := (linear_take _).comp (linear_shift m)
  have inside {at_} (lt : at_ < (h + 1) * m) : at_ / m ≤ h ∧ at_ % m < m :=
    (lt_of_lt_mul lt).imp_left Nat.le_of_lt_succ
  have byX_pack f :
      byX (pack f) = pack fun d i => if d = 0 then 0 else f (d - 1) i := ext fun at_ => by
    simp only [byX, pack, entry_take, entry_shift, entry_ofFn]
    split <;> try rfl
    by_cases low : at_ < m
    · simp [low, Nat.div_eq_of_lt]
    · have := (inside ‹_›).2
      simp [low, Nat.div_eq_sub_div (show 0 < m by omega) (Nat.le_of_not_lt low),
        Nat.mod_eq_sub_mod (Nat.le_of_not_lt low), show at_ - m < (h + 1) * m by omega]
  let power (s : α) (e : Nat) := pack fun d i => if d < e then 0 else (u s i).1 (d - e)
  let N := l.flatMap fun s => (List.range (h + 1)).map (power s)
  have mem {s e} (hs : s ∈ l) (le : e ≤ h) : power s e ∈ N :=
    List.mem_flatMap.2 ⟨s, hs, List.mem_map_of_mem (List.mem_range.2 (by omega))⟩
  let last (j : Nat) := pack fun d i => if d = h then F i j else 0
  have few : Spans (l.map (power · 0) ++ N.map byX) N := List.forall_mem_flatMap.2 fun s hs =>
    List.forall_mem_map.2 fun e he => .of_mem <| by
      cases e with
      | zero => exact List.mem_append_left _ (List.mem_map_of_mem (f := (power · 0)) hs)
      | succ e =>
        refine List.mem_append_right _
          (List.mem_map.2 ⟨_, mem (e := e) hs (by simp at he; omega), ?_⟩)
        simp only [power, byX_pack]
        refine congrArg (ofFn _) (funext fun at_ => ?_)
        cases at_ / m <;> simp
  have lost := linear.rank_map_add (vs := N) (us := (List.range n).map last)
    (List.forall_mem_map.2
        fun j hj => (InSpan.sumOf (l := l) fun s hs => .sumOf (l := List.range (h + 1))
      fun e he => .smul (.of_mem
          (mem (e := e) hs (by simp at he; omega))) ((v s j).1 e)).of_eq <| ext fun at_ => by
        simp only [entry_sumOf, entry_smul, power, last, pack, entry_ofFn]
        by_cases lt : at_ < (h + 1) * m
        · simp only [if_pos lt, ← sum _ (inside lt).2 j (List.mem_range.1 hj) _ (inside lt).1,
            Series.sumOf_at, Series.mul_at]
          refine sumOf_congr
              fun s _ => (sumOf_range_of_le (Nat.succ_le_succ (inside lt).1) fun e le => ?_).trans
            (sumOf_congr fun e he => ?_)
          · rw [if_pos (by omega), mul_zero]
          · rw [if_neg (by simp at he; omega)]
        · simp [lt, sumOf_zero])
    (List.forall_mem_map.2 fun j _ => ext fun at_ => by
      have := @inside at_
      simp only [last, byX_pack]
      simp only [pack, entry_ofFn, entry_zero]
      split
      · have := this ‹_›
        generalize at_ / m = d at *
        split
        · rfl
        · exact if_neg (by omega)
      · rfl)
  have columns := (linear_drop (h * m)).rank_map ((List.range n).map last)
  rw [List.map_map, List.map_congr_left (g := fun j => ofFn m (F · j)) fun j _ => ext fun i => by
    by_cases lt : i < m
    · simp [last, pack, Nat.succ_mul, lt, Nat.mod_eq_of_lt, Nat.add_comm (h * m), Nat.div_eq_of_lt,
        Nat.add_mul_div_right _ _ (Nat.zero_lt_of_lt lt)]
    · simp [last, pack, Nat.succ_mul, lt]] at columns
  have := few.rank_le
  have more := rank_append_le (l.map (power · 0)) (N.map byX)
  rw [List.length_map] at more
  rw [matrixRank, mapBelow_eq]
  omega

/-- The border rank is at least `bound`. -/
def Tensor.BorderNeeds (T : Tensor K) (bound : Nat) : Prop := ∀ r, T.HasBorderCPD r → bound ≤ r

omit [Packing K] in
theorem Tensor.hasBorderCPD_iff {r : Nat} :
    T.HasBorderCPD r ↔ ∃ (h : Nat) (a b c : Nat → Nat → Series K),
    ∀ i < T.n₀, ∀ j < T.n₁, ∀ k < T.n₂, ∀ d ≤ h,
      (sumOf (List.range r) fun t => a t i * (b t j * c t k)).1 d =
        if d = h then T.entry i j k else 0 := by
  simp only [HasBorderCPD, sum_eq_sumOf, Series.sumOf_at]
  exact exists_congr fun h => ⟨fun ⟨a, b, c, sum⟩ => ⟨(⟨a · ·⟩), (⟨b · ·⟩), (⟨c · ·⟩), sum⟩,
    fun ⟨a, b, c, sum⟩ => ⟨(a · · |>.1), (b · · |>.1), (c · · |>.1), sum⟩⟩

omit [Packing K] in
/-- A CPD is one with constant series. -/
theorem Tensor.BorderNeeds.le {r : Nat} (h : T.BorderNeeds bound) (cpd : T.HasCPD r) :
    bound ≤ r := by
  obtain ⟨a, b, c, sums⟩ := cpd
  refine h r (hasBorderCPD_iff.2 ⟨0, (.const <| a · ·), (.const <| b · ·), (.const <| c · ·),
    fun i hi j hj k hk d le => ?_⟩)
  rw [Nat.le_zero.1 le, if_pos rfl, sums i hi j hj k hk, sum_eq_sumOf, Series.sumOf_at]
  exact sumOf_congr fun t _ => by
    rw [Series.const_mul_at, Series.const_mul_at]; grind [Series.const]

/-- The second axis becomes the first. -/
def Tensor.turn (T : Tensor K) : Tensor K := ⟨T.n₁, T.n₂, T.n₀, fun j k i => T.entry i j k⟩

omit [Packing K] in
theorem Tensor.BorderNeeds.of_turn (h : T.turn.BorderNeeds bound) :
    T.BorderNeeds bound := fun r cpd => by
  obtain ⟨top, a, b, c, sum⟩ := hasBorderCPD_iff.1 cpd
  refine h r (hasBorderCPD_iff.2 ⟨top, b, c, a, fun j hj k hk i hi d le =>
    .trans ?_ (sum i hi j hj k hk d le)⟩)
  exact congrArg (Series.coefficient · d) (sumOf_congr fun t _ => by ac_rfl)

def Tensor.flattening (T : Tensor K) : Nat := matrixRank (T.n₁ * T.n₂) T.n₀ fun at_ i =>
  T.entry i (at_ / T.n₂) (at_ % T.n₂)

theorem Tensor.borderNeeds_flattening (T : Tensor K) : T.BorderNeeds T.flattening := fun r cpd => by
  obtain ⟨h, a, b, c, sum⟩ := hasBorderCPD_iff.1 cpd
  simpa using! matrixRank_le (List.range r) (fun t at_ => b t (at_ / T.n₂) * c t (at_ % T.n₂)) a
    fun at_ lt i hi => sum i hi _ (lt_of_lt_mul lt).1 _ (lt_of_lt_mul lt).2

end Mpicpd
