import Checker.Check

/-! The checker accepts only true claims. -/

namespace Mpicpd

theorem feed_ok {memory mine number state block result}
    (h : feed memory mine (number, state) block = .ok result) :
    ∃ step, state.step memory block = .ok step ∧ result = (number + 1, step.next) ∧
      (mine number → state.Sound → step.next.Sound) := by
  simp only [feed] at h
  cases stepped : state.step memory block with
  | error => simp [stepped, bind, Except.bind] at h
  | ok step =>
    refine ⟨step, rfl, ?_⟩
    cases checked : step.owed () with
    | error =>
      by_cases mine number <;>
        simp_all [bind, Except.bind, discard, Functor.mapConst, Except.map, pure, Except.pure]
    | ok proof =>
      refine ⟨?_, fun _ => proof.down⟩
      by_cases mine number <;> simp_all [bind, Except.bind, discard, Functor.mapConst, Except.map,
        pure, Except.pure]

/-- Several processes may share a certificate. If each block is checked by one of them, and they all
return a claim, then it holds. -/
theorem shares_sound {Process : Type} (mine : Process → Nat → Bool)
    (dealt : ∀ number, ∃ i, mine i number) {memory : Nat} {blocks : List (List Line)}
    {claim : Claim} (passed : ∀ i, checkShare memory (mine i) blocks = .ok claim) :
    claim.Holds := by
  have sound : State.fresh.Sound := trivial
  unfold checkShare at passed
  generalize State.fresh = state, (0 : Nat) = number at passed sound
  induction blocks generalizing number state with
  | nil =>
    have := passed (dealt 0).choose
    cases finished : state.finish with
    | error => simp [finished, Functor.map, Except.map] at this
    | ok found =>
      have same : found.1 = claim := by simpa [finished, Functor.map, Except.map] using this
      exact same ▸ found.2 sound
  | cons block blocks ih =>
    have each i : ∃ result, feed memory (mine i) (number, state) block = .ok result := by
      have := passed i
      cases fed : feed memory (mine i) (number, state) block with
      | error => simp [fed, bind, Except.bind] at this
      | ok result => exact ⟨result, rfl⟩
    obtain ⟨owner, owns⟩ := dealt number
    obtain ⟨step, stepped, _, keeps⟩ := feed_ok (each owner).choose_spec
    refine ih step.next (number + 1) (fun i => ?_) (keeps owns sound)
    obtain ⟨result, fed⟩ := each i
    obtain ⟨_, same, rfl, _⟩ := feed_ok fed
    cases stepped.symm.trans same
    simpa [fed, bind, Except.bind] using passed i

/-- If the check returns a claim, then every CPD of that tensor over that field has at least so many
terms, and one with the upper bound exists. -/
theorem check_sound {memory : Nat} {blocks : List (List Line)} {claim : Claim}
    (passed : check memory blocks = .ok claim) : claim.Holds :=
  shares_sound (fun (_ : Unit) _ => true) (fun _ => ⟨(), rfl⟩) fun _ => passed

end Mpicpd

/-! The build fails unless the proofs rest on Lean's three standard axioms alone. -/

/-- info: 'Mpicpd.check_sound' depends on axioms: [propext, Classical.choice, Quot.sound] -/
#guard_msgs in #print axioms Mpicpd.check_sound

/-- info: 'Mpicpd.shares_sound' depends on axioms: [propext, Classical.choice, Quot.sound] -/
#guard_msgs in #print axioms Mpicpd.shares_sound
