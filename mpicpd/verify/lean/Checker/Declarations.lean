import Checker.Heading
import Rules.Capacity
import Rules.Count
import Rules.Crossing

/-! The limits, flats and units that stand before a tree of profiles. -/

namespace Mpicpd

variable {K : Type} [Scalars K] [Packing K] {given : Prop} {problem : Problem K} {views : Views K}

/-- What a part may cite from outside its lemma. -/
structure Sources (given : Prop) (core : Slices K) where
  symmetries : Labels (Symmetry core)
  factOf : Word → Check {fact : Fact K // given → fact.Holds core}

structure Declared (given : Prop) (problem : Problem K) (views : Views K) where
  limits : Labels
    ({limit : Limit // limit.Valid given problem} × Option (Capacity given problem)) := ∅
  flats : Labels (Side.Flat views.turned) := ∅
  units : Labels (Completion.Unit views.setting × Completion.Unit views.setting) := ∅
  /-- The bytes that these may still take. -/
  memory : Nat
  known : Nat
  needs : given → problem.space.Needs known

@[specialize] def readCount (S : Slices K) (words : List Word) : Check (Weights S given) := do
  let [width, word] := words | wrongWords
  let width ← width.number 1 longestList
  let height ← word.count K (S.n * width)
  _ ← expect (min height width < 256 ∧ height * width * S.rows * S.cols ≤ longestList / 4)
    "the matrices are too large"
  let M := mapBelow width fun c => mapBelow S.n fun i =>
    ofFn height fun r => element (word.numberAt K ((i * height + r) * width + c))
  return ⟨rankAt M, jointRank height M S, fun _ _ cpd => cpd.jointRank_le height M⟩

@[specialize] def readCrossing (faithful : views.Faithful problem)
    (declared : Declared given problem views) (words : List Word) :
    Check (Weights views.setting.tensor given) := do
  let S := views.setting.tensor
  let [axis, label, near, covectors] := words | wrongWords
  let axis ← axis.number 1 2
  let (_, some far) ← declared.limits.cited label | wrong "a crossing needs a capacity"
  let ⟨isRank⟩ ← require far.isRank "a crossing needs a capacity"
  let near ← near.rows K S.n
  have needs g := faithful.back (far.needs g isRank)
  if axis = 1 then crossing S far.basis near (← covectors.rows K S.rows) far.bound needs
  else
    let ⟨same⟩ ← expect ((S.transpose.restrict far.basis).transpose = S.restrict far.basis)
      "the transpose is wrong"
    let weights ← crossing S.transpose far.basis near (← covectors.rows K S.cols) far.bound fun g =>
      .of_changed (show (S.transpose.restrict far.basis).transpose.Needs _ from same ▸ needs g)
    return ⟨weights.weight, weights.total, fun g ts cpd => by
      simpa [Term.changed] using weights.enough g _ (cpd.changed _)⟩

/-- Reads the declarations, and gives the lines that follow them. -/
@[specialize] def declare (faithful : views.Faithful problem) (sources : Sources given problem.core)
    (lines : Lines K problem.n) (inBasis : List (Vec K) → List (Vec K)) (units : List (Vec K))
    (declared : Declared given problem views) :
    List Line → Check (Declared given problem views × List Line)
  | [] => pure (declared, [])
  | line :: rest =>
    if line.rule ∉ ["capacity", "count", "crossing", "flat", "unit"] then pure
      (declared, line :: rest) else do
    let declared ← line.about do
      let label :: words ← line.plain | malformed "a word is missing"
      let S := views.setting.tensor
      let spend (declared : Declared given problem views) (bytes : Nat) :
          Check (Declared given problem views) := do
        _ ← expect (bytes < declared.memory) "it needs too much memory"
        return { declared with memory := declared.memory - bytes }
      if line.rule = "capacity" then
        let capacity ← Capacity.read sources.symmetries sources.factOf inBasis words
        let limit ← capacity.limit lines units
        let ⟨limits, flats, units, memory, known, needs⟩ ←
          spend declared (500 + sumOf limit.1.groups (8 * ·.2.size))
        return ⟨← limits.define label (limit, some capacity), flats, units, memory, _, fun g =>
          (needs g).max (capacity.known g)⟩
      else if line.rule = "flat" then
        let flat := Side.Flat.make views.turned lines.all (← words.mapM (·.functional K problem.n))
        let declared ← spend declared (lines.all.size * (100 + 30 * S.rows))
        return { declared with flats := ← declared.flats.define label flat }
      else if line.rule = "unit" then
        let [word] := words | wrongWords
        return { declared with units := ←
          declared.units.define label (← Completion.Unit.read views.setting word) }
      else
        let weights ←
          if line.rule = "count" then readCount S words else readCrossing faithful declared words
        let limit := Limit.ofWeights lines weights.weight weights.total fun g profile has => by
          obtain ⟨ts, cpd, perm⟩ := faithful.cpd has
          simpa [← Nat.sumOf_perm perm] using weights.enough g ts cpd
        let declared ← spend declared (8 * lines.all.size)
        return { declared with limits := ← declared.limits.define label (limit, none) }
    declare faithful sources lines inBasis units declared rest

end Mpicpd
