import Checker.Part

/-! The table of lemmas, one block of lines at a time. Reading a block is cheap, and is the same for
all who share a file. What it owes is a check, which only one of them needs to make. -/

namespace Mpicpd

variable {K : Type} [Scalars K] [Packing K] {core : Slices K}

/-- The state after a block, and the check which shows that it is sound if the one before was. -/
structure Step {σ : Type} (Sound : σ → Prop) (before : Prop) where
  next : σ
  owed : Unit → Check (PLift (before → Sound next))

structure Table (core : Slices K) where
  symmetries : Labels (Symmetry core) := ∅
  facts : Array (Fact K) := #[]
  labels : Labels Nat := ∅

def Table.Sound (table : Table core) : Prop := ∀ fact ∈ table.facts, fact.Holds core

inductive Progress (core : Slices K) where
  | between
  /-- After a `part` line, which says that these places are refuted. -/
  | within (heading : Heading core) (earlier : List (Place K))
  | proved (heading : Heading core)
  | ended

def Progress.Sound : Progress core → Prop
  | between | ended => True
  | within h earlier => ∀ p ∈ earlier, ¬ p.Possible h.problem h.views
  | proved h => ¬ h.problem.Possible []

structure Run (K : Type) [Scalars K] [Packing K] where
  header : Header K
  table : Table header.core := {}
  progress : Progress header.core := .between

def Run.Sound (run : Run K) : Prop := run.table.Sound ∧ run.progress.Sound

@[specialize] def Run.part {given : Prop} (header : Header K) (table : Table header.core)
    (h : Heading header.core) (earlier : List (Place K))
    (sound : given → table.Sound ∧ (Progress.within h earlier).Sound) (memory : Nat)
    (body : List Line) : Check (Step (Run.Sound (K := K)) given) := do
  let last := body.getLastD {}
  let check (_ : Unit) :
      Check (Ending given (Place.Possible h.problem h.views) (h.problem.Possible [])) := do
    let ⟨views, same, faithful⟩ ← h.check
    let factOf (label : Word) : Check {fact : Fact K // given → fact.Holds header.core} := do
      let i ← table.labels.cited label
      let ⟨lt⟩ ← require (i < table.facts.size) "it cites something that has not been established"
      return ⟨table.facts[i], fun g => (sound g).1 _ (Array.getElem_mem lt)⟩
    match ← checkPart faithful ⟨table.symmetries, factOf⟩ (h.order.rotations = 0) memory
      ⟨earlier, fun g => same ▸ (sound g).2⟩
        (if last.rule = "part" then body.dropLast else body) with
    | .proved proof => return .proved proof
    | .cut ⟨places, proof⟩ => return .cut ⟨places, same ▸ proof⟩
  let first := body.headD {}
  if last.rule = "part" then
    let places ← last.about do Place.readEarlier h.views (.profile []) (← last.plain)
    return ⟨⟨header, table, .within h places⟩, fun _ => do
      let .cut ⟨reached, proof⟩ ←
        first.about (check ()) | last.about (wrong "the tree has not reached this position")
      let ⟨same⟩ ← last.about (require (reached = places) "the tree has not reached this position")
      return ⟨fun g => ⟨(sound g).1, same ▸ proof g⟩⟩⟩
  else return ⟨⟨header, table, .proved h⟩, fun _ => do
    let .proved proof ←
      first.about (check ()) | last.about (malformed "the tree goes on after this line")
    return ⟨fun g => ⟨(sound g).1, proof g⟩⟩⟩

/-- A block that no lemma is waiting for. -/
@[specialize] def Run.begin {given : Prop} (header : Header K) (table : Table header.core)
    (sound : given → table.Sound)
    (memory : Nat) (line : Line) (body : List Line) :
        Check (Step (Run.Sound (K := K)) given) := line.about do
  _ ← expect (header.hasTable ∨ line.rule = "end") "there is no such rule here"
  _ ← expect (500 * (table.facts.size + table.symmetries.size) < memory) "it needs too much memory"
  if line.rule ∈ ["lemma", "lifts"] then
    return ← Run.part header table (← Heading.read header.core line) []
      (fun g => ⟨sound g, by simp [Progress.Sound]⟩) memory body
  if let extra :: _ := body then extra.about (malformed "there is no such rule here")
  match line.rule, ← line.plain with
  | "end", [] => return ⟨⟨header, table, .ended⟩, fun _ => pure ⟨fun g => ⟨sound g, trivial⟩⟩⟩
  | rule, label :: words =>
    _ ← expect (rule ∈ ["symmetry", "product"]) "there is no such rule here"
    _ ← expect header.core.listable "the axis is too long, or empty"
    let symmetry ← if rule = "product" then Symmetry.product table.symmetries words
      else Symmetry.read header.core words
    return ⟨⟨header, { table with symmetries := ← table.symmetries.define label symmetry },
      .between⟩, fun _ => pure ⟨fun g => ⟨sound g, trivial⟩⟩⟩
  | _, _ => malformed "there is no such rule here"

@[specialize] def Run.step (memory : Nat) (run : Run K) (block : List Line) :
    Check (Step (Run.Sound (K := K)) run.Sound) :=
  match run, block with
  | ⟨header, table, .within h earlier⟩, body => Run.part header table h earlier id memory body
  | _, [] => malformed "a block is empty"
  | ⟨_, _, .ended⟩, line :: _ => line.about (malformed "there is more text after the end")
  | ⟨header, table, .between⟩, line :: body => Run.begin header table (·.1) memory line body
  | ⟨header, ⟨symmetries, facts, labels⟩, .proved h⟩, line :: body => do
    let labels ← line.about (labels.define h.label facts.size)
    Run.begin header ⟨symmetries, facts.push h.problem.fact, labels⟩
      (fun g fact mem => (Array.mem_push.1 mem).elim (g.1 fact)
        (· ▸ Problem.holds (problem := h.problem) h.positive g.2))
      memory line body

def Run.finish (run : Run K) : Check {claim : Claim // run.Sound → claim.Holds} := do
  let .ended := run.progress | malformed "the file ends too soon"
  let header := run.header
  let ⟨reached⟩ ← require (header.claim.lower ≤ header.proved ∨ ∃ fact ∈ run.table.facts,
      header.claim.lower ≤ fact.bound ∧ fact.within = none ∧ fact.basis.length = header.core.n)
    "the proof does not reach the lower bound that is claimed"
  return ⟨header.claim, fun sound => by
    rcases reached with le | ⟨⟨_, bound, _⟩, mem, le, rfl, _⟩
    · exact header.holds 0 (fun _ _ => Nat.zero_le _) (by omega)
    · exact header.holds bound (.of_restrict (sound.1 _ mem))
        (Nat.le_trans le (Nat.le_max_right ..))⟩

end Mpicpd
