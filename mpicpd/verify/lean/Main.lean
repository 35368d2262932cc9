import Checker.Check
import Text.Blocks
import Text.Sentence

/-!
    check X.cert [MB [SHARE SHARES]]      or      zcat X.cert.gz | check -

The exit status is 0 if the claim is proved, 1 if a step is wrong, and 2 if the file is malformed,
past a limit, or not covered. MB is the limit on memory, 1000 unless it is given.
-/

open Mpicpd

/-- Feeds the blocks as they are read. The types make sure that the claim is one which `checkShare`
returns, so `Soundness.lean` applies to it. -/
def checkStream (memory : Nat) (mine : Nat → Bool) (stream : IO.FS.Stream) :
    Reading {claim // ∃ blocks, checkShare memory mine blocks = .ok claim} := do
  let mut input : Blocks := { stream }
  let mut fed : {s // ∃ blocks : List _, blocks.foldlM (feed memory mine) (0, .fresh) = .ok s} :=
    ⟨_, [], rfl⟩
  repeat
    let (rest, block) ← input.next memory
    input := rest
    if block.isEmpty then break
    let ⟨before, read⟩ := fed
    match step : feed memory mine before block with
    | .error refusal => throw refusal
    | .ok after =>
      fed := ⟨after, read.elim fun blocks h =>
        ⟨blocks ++ [block], by simp [h, step, bind, Except.bind, pure, Except.pure]⟩⟩
  let ⟨(_, state), read⟩ := fed
  match last : state.finish with
  | .error refusal => throw refusal
  | .ok claim =>
    return ⟨claim, read.imp fun _ h => by
      simp [checkShare, h, last, bind, Except.bind, pure, Except.pure]⟩

def run (path : String) (megabytes share shares : Nat) : Reading String := do
  _ ← expect (0 < megabytes ∧ share < shares) "a number is out of range"
  let stream ←
    if path = "-" then IO.getStdin else IO.FS.Stream.ofHandle <$> IO.FS.Handle.mk path .read
  -- The rest is for the program itself, and for what is not counted.
  let claim ← checkStream (700000 * megabytes) (· % shares = share) stream
  let proviso := s!"Share {share} of {shares} passes. If they all do:\n"
  return (if shares = 1 then "" else proviso) ++ claim.1.sentence

def main (arguments : List String) : IO UInt32 := do
  let reading : Reading String := match arguments.head?, arguments.tail.mapM String.toNat? with
    | some path, some [] => run path 1000 0 1
    | some path, some [megabytes] => run path megabytes 0 1
    | some path, some [megabytes, share, shares] => run path megabytes share shares
    | _, _ => throw ⟨2, "give one certificate that can be read, or - for standard input", ""⟩
  match ← reading.run.toBaseIO with
  | .ok (.ok sentence) => IO.print sentence *> pure 0
  | .ok (.error refusal) => IO.eprintln (refusal.place ++ refusal.reason) *> pure refusal.status
  | .error error => IO.eprintln s!"the file can't be read: {error}" *> pure 2
