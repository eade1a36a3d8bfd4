"""Detection by eigenvectors and by modularity. These ignore time and direction."""
