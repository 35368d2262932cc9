import Checker.Table
import Fields.Small

/-! The checker, compiled for one field. Each has a file, so that they are built side by side. -/

namespace Mpicpd

def F4.step (memory : Nat) (run : Run F4) (block : List Line) := Run.step memory run block

end Mpicpd
