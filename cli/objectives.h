/* `stowage objectives`: lists the objectives and their algorithms. */
#pragma once

int objectives_main(int argc, char **argv);
