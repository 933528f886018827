/* `stowage annotate`: finds who talks to whom, and prints it as annotations. */
#pragma once

int annotate_main(int argc, char **argv);
