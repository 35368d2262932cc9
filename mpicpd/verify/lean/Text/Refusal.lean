/-! A check gives a value, which often holds a proof, or else refuses the certificate. -/

namespace Mpicpd

structure Refusal where
  /-- 1 for a wrong step; 2 for a file that is malformed, past a limit, or not covered. -/
  status : UInt32
  reason : String
  /-- Which line it is about, once that is known. -/
  place : String := ""

abbrev Check := Except Refusal

/-- The most vectors that the checker will list. -/
def longestList : Nat := 2 ^ 24

/-- Gives a proof of `p`, or else the step is wrong. -/
@[macro_inline] def require (p : Prop) [Decidable p] (reason : String) : Check (PLift p) :=
  if h : p then .ok ⟨h⟩ else .error { status := 1, reason }

/-- Gives a proof of `p`, or else the file is malformed or past a limit. -/
@[macro_inline] def expect (p : Prop) [Decidable p] (reason : String) : Check (PLift p) :=
  if h : p then .ok ⟨h⟩ else .error { status := 2, reason }

def wrong {α : Type} (reason : String) : Check α := .error { status := 1, reason }

def malformed {α : Type} (reason : String) : Check α := .error { status := 2, reason }

end Mpicpd
