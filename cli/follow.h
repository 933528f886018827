/* `stowage follow`: replays a trace of moving clients, and compares the algorithms on it. */
#pragma once

int follow_main(int argc, char **argv);
