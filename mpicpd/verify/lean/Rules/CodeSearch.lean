import Algebra.Orbits
import Rules.CanonicalCode
import Rules.ParityChecks

/-! The rule `code`: a search through parity-check matrices, which passes over those that it has met
in another basis. -/

namespace Mpicpd.CodeShape

variable {K : Type} [Scalars K] [Packing K] {shape : CodeShape K} {H H' : List (Vec K)}

@[specialize] def checkCarries (shape : CodeShape K) (f g H H' : List (Vec K)) :
    Check (PLift (shape.Carries (combine f) (combine g) H H')) := do
  let normals := H.map normal
  let ⟨within, undone, odd, columns⟩ ← expect ((∀ row ∈ g, Within shape.redundancy row) ∧
    g.map (combine f) = identity shape.redundancy ∧ apply g shape.odd = shape.odd ∧
    ∀ h ∈ H', normal (combine f h) ∈ normals) "a change of basis is wrong"
  return ⟨linear_combine f,
    fun x hx => ⟨(inSpan_combine g x).within within,
      by rw [← (linear_combine f).combine, undone, combine_identity, hx.take_eq],
      by rw [← apply_dot, odd]⟩,
    fun h' mem => by
      obtain ⟨h, mem, same⟩ := List.mem_map.1 (columns h' mem)
      exact ⟨h, mem, _, by rw [← smul_smul, ← normal_eq h, same, ← eq_smul_normal]⟩⟩

@[inline] def costOf (shape : CodeShape K) (costs : Array Nat) (u : Vec K) : Nat :=
  if u = 0 then 0 else costs.getOr (place u) (shape.reach + 1)

/-- For each line, how many columns it takes to reach it. -/
abbrev Costs (shape : CodeShape K) (H : List (Vec K)) :=
  {costs : Array Nat // ∀ u, Within shape.redundancy u → shape.costOf costs u ≤ shape.reach →
    Near H (shape.costOf costs u) u}

@[specialize] def addColumn (lines : Lines K shape.redundancy) (costs : shape.Costs H) (x : Vec K)
    (within : Within shape.redundancy x) : shape.Costs (x :: H) :=
  let cost (scalars : List K) (u : Vec K) :=
    scalars.foldl (fun least c => min least (shape.costOf costs (u + c • x) + 1))
      (shape.costOf costs u)
  let scalars := (elements K).drop 1
  ⟨lines.all.map (cost scalars), fun u hu small => by
    by_cases zero : u = 0
    · exact zero ▸ .zero _
    obtain ⟨lt, eq⟩ := lines.complete u hu zero
    have looked : shape.costOf (lines.all.map (cost scalars)) u = cost scalars (normal u) := by
      rw [costOf, if_neg zero, ← eq]
      simp [lt]
    have more {k v} (h : Near H k v) : Near (x :: H) k v := h.image linear_id fun h mem =>
      ⟨h, by simp [mem], 1, by simp⟩
    have each (cs : List K) least (h : least ≤ shape.reach → Near (x :: H) least (normal u)) :
        let found :=
          cs.foldl (fun least c => min least (shape.costOf costs (normal u + c • x) + 1)) least
        found ≤ shape.reach → Near (x :: H) found (normal u) := by
      induction cs generalizing least with
      | nil => exact h
      | cons c cs ih =>
        refine ih _ ?_
        show min _ _ ≤ _ → Near _ (min _ _) _
        rw [Nat.min_def]
        split
        · exact h
        · intro _
          have := Near.step (-c)
            (more (costs.2 _ (hu.normal.add (within.smul c)) (by omega))) List.mem_cons_self
          rwa [show normal u + c • x + (-c) • x = normal u by entrywise] at this
    rw [looked] at small ⊢
    exact (congrArg _ (eq_smul_normal u)).mpr
      ((each scalars _ (more <| costs.2 _ hu.normal ·) small).smul _)⟩

/-- Proves something of every number, going down, where it is known from `i` on. -/
@[specialize] def downFrom {σ : Type} {P : Nat → Prop}
    (step : (i : Nat) → (∀ j, i < j → P j) → σ → Check (σ × PLift (P i))) :
    (i : Nat) → (∀ j, i ≤ j → P j) → σ → Check (σ × PLift (∀ j, P j))
  | 0, known, state => pure (state, ⟨(known · (Nat.zero_le _))⟩)
  | i + 1, known, state => do
    let (state, ⟨here⟩) ← step i known state
    downFrom step i (fun j le => (Nat.eq_or_lt_of_le le).elim (· ▸ here) (known j)) state

abbrev Seen (shape : CodeShape K) := Known fun key : Nat × List (Vec K) =>
  ¬ shape.Extends key.2 key.1

@[specialize] def refute (lines : Lines K shape.redundancy) (most : Nat) (H : List (Vec K))
    (costs : shape.Costs H) (seen : shape.Seen) :
    (left : Nat) → Check (shape.Seen × PLift (¬ shape.Extends H left))
  | 0 => wrong "the rule does not exclude a code with these weights"
  | left + 1 => do
    let moves : List {g // ∃ f, shape.Carries f (combine g) H H} ←
      (plainSymmetries shape.redundancy (H.take (H.length - shape.redundancy))).mapM fun g => do
        return ⟨g, _, (← shape.checkCarries (invert g) g H H).down⟩
    let Next x := shape.Fits H x ∧ shape.Extends (x :: H) left
    have placed {x} (h : Next x) := lines.complete x h.1.1 fun zero => h.1.2.2 (zero ▸ .zero _)
    let (seen, ⟨refuted⟩) ← downFrom (P := fun i => ∀ x, place x = i → ¬ Next x)
        (fun i later seen => do
      let x := lines.get i
      have enough (h : ¬ Next x) : ∀ y, place y = i → ¬ Next y := fun y same next =>
        h (by simp only [x, Lines.get, ← same, (placed next).2]; exact next.1.normal next.2)
      if unfit : shape.costOf costs x ≤ shape.reach ∨ ¬ (shape.odd = 0 ∨ dot shape.odd x ≠ 0) ∨
          ¬ Within shape.redundancy x then
        return (seen, ⟨enough fun ⟨⟨within, odd, far⟩, _⟩ =>
          unfit.elim (fun le => far ((costs.2 x within le).of_le le)) (·.elim (· odd) (· within))⟩)
      else if moved : moves.any fun g => i < place (combine g.1 x) then
        return (seen, ⟨enough fun ⟨fits, can⟩ => by
          obtain ⟨⟨g, _, carries⟩, _, lt⟩ := List.any_eq_true.1 moved
          exact later _ (of_decide_eq_true lt) _ rfl ⟨(carries.fits fits).1,
            (carries.fits fits).2.extends can⟩⟩)
      else
        let sorted := sortedColumns shape.redundancy (x :: H)
        let basis := firstBasis sorted
        let inverse := invert basis
        let key := sorted.map fun h => normal (combine inverse h)
        if met : seen.set.contains (left, key) then
          let ⟨carries⟩ ← shape.checkCarries basis inverse (x :: H) key
          return (seen, ⟨enough fun next => seen.sound met (carries.extends next.2)⟩)
        else
          _ ← expect (seen.set.size < most) "it needs too much memory"
          let ⟨carries⟩ ← shape.checkCarries inverse basis key (x :: H)
          let added := addColumn lines costs x (Classical.not_not.1 (unfit <| .inr <| .inr ·))
          let (seen, ⟨stuck⟩) ← refute lines most (x :: H) added seen left
          return (seen.insert (left, key) (mt carries.extends stuck), ⟨enough (stuck ·.2)⟩))
      lines.all.size (fun _ le _ same next => by have := (placed next).1; omega) seen
    return (seen, ⟨fun ⟨x, next⟩ => refuted _ x rfl next⟩)

@[specialize] def search (shape : CodeShape K) (n memory : Nat) :
    Check (PLift (¬ shape.Extends (identity shape.redundancy) n)) := do
  _ ← expect (shape.redundancy + n ≤ 64) "the code is too long"
  _ ← expect (lineCount (order K) shape.redundancy * (8 * n + 200) < memory / 2)
    "it needs too much memory"
  let lines ← Lines.make K shape.redundancy
  let rec @[specialize] costs :
      (H : List (Vec K)) → (∀ h ∈ H, Within shape.redundancy h) → shape.Costs H
    | [], _ => ⟨#[], fun u _ small => by
      by_cases zero : u = 0
      · exact zero ▸ .zero _
      · simp [costOf, zero] at small; omega⟩
    | h :: H, each => addColumn lines (costs H (by grind)) h (each h (by simp))
  return (← refute lines (memory / 2 / (200 * (shape.redundancy + n))) _
    (costs _ fun _ mem => inSpan_identity.1 (.of_mem mem)) {} n).2

end CodeShape

/-- Checks that no code has this dimension, redundancy and distance. -/
@[specialize] def searchForCode (K : Type) [Scalars K] [Packing K] (n spare distance memory : Nat) :
    Check (PLift (∀ as : List (Vec K), as.length ≤ n + spare → ¬ ∀ v, Within n v → v ≠ 0 →
      distance ≤ weight as v)) := do
  let ⟨two, positive⟩ ←
    require (2 ≤ distance ∧ 0 < n) "the rule does not exclude a code with these weights"
  if binary : ∀ c ∈ elements K, c = 0 ∨ c = 1 then
    -- An odd distance gains a parity bit, and an even one has it in place of a coordinate.
    let odd := distance % 2
    let ⟨stuck⟩ ←
      CodeShape.search (K := K) ⟨spare + odd, distance + odd - 2, ones (spare + odd)⟩ n memory
    return ⟨fun as length far => by
      obtain ⟨bs, longer, even⟩ :=
        exists_even (fun c => binary c (mem_elements c)) (as.drop (1 - odd))
      refine stuck
          (CodeShape.extends_of_code (as := bs) (by simp only [longer, List.length_drop]; omega)
        (fun v within nonzero => ?_) (.inr ⟨rfl, fun v => (even v).1⟩))
      have whole := far v within nonzero
      have := (even v).2
      have : weight (as.take (1 - odd)) v ≤ 1 - odd :=
        Nat.le_trans List.countP_le_length (List.length_take_le ..)
      rw [← List.take_append_drop (1 - odd) as, weight, List.countP_append, ← weight, ←
        weight] at whole
      dsimp only
      omega⟩
  else
    let ⟨stuck⟩ ← CodeShape.search (K := K) ⟨spare, distance - 2, 0⟩ n memory
    return ⟨fun as length far => stuck <|
      CodeShape.extends_of_code length (by simpa only [Nat.sub_add_cancel two] using far)
        (.inl rfl)⟩

end Mpicpd
